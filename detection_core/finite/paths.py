"""Where programs written for release 1.0 find `path_sampler`."""

from ..signals.paths import path_sampler

__all__ = ["path_sampler"]
