"""From a file to one column of numbers: find the table, choose the column, and put its rows in order."""
