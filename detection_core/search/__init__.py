"""Searching a recording: `find_bursts` for anything, and `scan` for a known signal."""
