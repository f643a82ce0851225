"""The commands that work on recordings. Like the page, they use only the public names of the library."""
