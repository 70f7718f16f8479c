"""From a file of any format to a `Sheet` of text. Start with `opening`."""
