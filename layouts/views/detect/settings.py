"""Moved to layouts/controls/detect.py."""

from ...controls.detect import DETECT, from_old_link

__all__ = ["DETECT", "from_old_link"]
