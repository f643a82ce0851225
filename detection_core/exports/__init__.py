"""A design as a file: the record that JSON holds, and the table and the code that are written from it."""
