"""Users' own functions, modules and models as agents, scored as in the users' own loops.

`adapting` makes an `adapter` for each, with the `recipe` for the env that it acts in.
"""
