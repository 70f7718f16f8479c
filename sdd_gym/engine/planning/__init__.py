"""The online planner: at each order, best insertion and then local search.

Read `search` first. `cost` says what a route is worth, `estimates` and `stores` find a place for an
order, and `trials` makes a changed route legal and keeps it if it is better.
"""
