"""The server's reliance on details that Dash, Plotly and gunicorn do not promise to keep.

Each module starts with a list of those details, and `pytest -k test_hooks` tests each of them.
"""
