"""Travel by a table of times between points: the user's own, or one built from a street map.

An extract's ways (`extract`, under one of the `profiles`) become a graph (`streets`). A few
thousand `points` are chosen on it, and `network` holds the fastest ways between them.
"""
