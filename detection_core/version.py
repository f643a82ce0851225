"""The release number, which also keys the cache and stamps exports."""

__version__ = "2.0.0"
