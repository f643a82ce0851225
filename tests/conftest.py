import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """The matrices are small, so more BLAS threads only slow the tests down."""
    with threadpool_limits(1):
        yield
