"""Reading users' files. Every guess is stated, and every row is used or counted.

A file becomes a `Sheet` of text (`formats`), its columns get roles (`roles`), those make a `Table`
(`loading`), and that becomes `Places` or an `OrderLog`. A step in doubt raises an `OpenQuestion`.
"""
