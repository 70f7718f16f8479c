"""Pages of HTML: each is one file that loads nothing. The templates lie beside the code."""
