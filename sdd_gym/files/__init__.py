"""Reading users' files. Every guess is stated, and every row is used or counted.

A file becomes a `Sheet` of text (`formats`), its columns get roles (`columns`), and those make a
`Table` (`loading`). `places` and `times` read that, for an `order_log` or a file of places. A step
in doubt raises an `OpenQuestion`.
"""
