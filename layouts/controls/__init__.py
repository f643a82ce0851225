"""The page's settings: their names, ranges and defaults, and how each is read from text."""
