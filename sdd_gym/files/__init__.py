"""Reading users' files: text, tables, places and order logs. Nothing is dropped or guessed."""
