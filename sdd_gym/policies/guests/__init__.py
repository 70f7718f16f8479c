"""Users' own functions, modules and models as agents, scored as in the users' own loops.

`adapting` makes a `guest` of each, with the `recipe` for the env that it acts in.
"""
