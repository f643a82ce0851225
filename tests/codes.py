"""Expecting an error by its code, where its sentence is not the point."""

from contextlib import contextmanager

import pytest

from detection_core import ReadError


@contextmanager
def refused(code):
    with pytest.raises(ReadError) as caught:
        yield caught
    assert caught.value.code == code
