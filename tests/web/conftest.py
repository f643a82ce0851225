import pytest

from app import create_app
from callbacks.hosting.options import Options
from tests.lanes import Lanes


@pytest.fixture(scope="package")
def app():
    return create_app(Options())


@pytest.fixture(scope="package")
def lanes(app):
    return Lanes.of(app)
