"""A fleet as a table: its `columns`, the `shifts` in them, and the groups that `reading` makes."""
