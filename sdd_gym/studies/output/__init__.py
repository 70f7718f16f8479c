"""A study's result as an object, as text and as figures."""
