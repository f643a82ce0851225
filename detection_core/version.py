"""The release number, which also keys the cache and stamps exports."""

__version__ = "1.2.0"
