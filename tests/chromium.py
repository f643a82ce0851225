"""Starting a browser and opening the page in it. Run as a module, it fails if there is no browser."""

from benchmarks.harness.chromium import chromium, settle, until

__all__ = ["chromium", "settle", "until"]

if __name__ == "__main__":
    with chromium():
        pass
