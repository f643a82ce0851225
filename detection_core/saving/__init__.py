"""A design as a file: saved, loaded, and written out as code."""
