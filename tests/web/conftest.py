import itertools
from types import SimpleNamespace

import pytest

from app import create_app
from callbacks.hosting.options import ServerOptions
from tests.lanes import Lanes


@pytest.fixture(autouse=True, scope="package")
def counted_steps():
    """Long work reads a clock that gains 1/64 s each time, so its steps are the same on any machine."""
    clock = SimpleNamespace(monotonic=itertools.count(step=1 / 64).__next__)
    with pytest.MonkeyPatch.context() as patch:
        for module in (
            "callbacks.views.asking",
            "detection_core.finite.simulation",
            "detection_core.problem.point",
        ):
            patch.setattr(f"{module}.time", clock)
        yield


@pytest.fixture(scope="package")
def app():
    return create_app(ServerOptions())


@pytest.fixture(scope="package")
def lanes(app):
    return Lanes.of(app)
