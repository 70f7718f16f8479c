"""A fleet as a table: its `columns`, `days` and `shifts`, and the groups that `reading` makes."""
