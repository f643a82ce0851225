"""The Design view, with a module for each tab."""
