"""Users' own functions, modules and models as agents, scored as in the users' own loops."""
