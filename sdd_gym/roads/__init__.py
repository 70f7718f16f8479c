"""Travel by a table of times between points: the user's own, or one built from a street map.

The ways of an `extract` that one of the `profiles` can use become a graph (`streets`). A few
thousand points are chosen on it, and `network` holds the `fastest` ways between them.
"""
