"""The first step: find the table in a file, and the column that holds the data."""
