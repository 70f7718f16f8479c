"""From what the user said (`choices`) to an `Instance`, by way of `deriving`."""
