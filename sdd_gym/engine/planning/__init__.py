"""The online planner: at each order, best insertion and then local search.

Read `search` first. `cost` says what a route is worth, `editing` changes one, `insertion` finds a
place for an order, and each move has a file. Routes are timed by the engine's `time_route`.
"""
