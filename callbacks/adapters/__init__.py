"""The server's reliance on details that Dash, Plotly and gunicorn do not promise to keep.

Each module starts with a list of those details, and tests/hooks/ has a test for each.
"""
