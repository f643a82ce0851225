"""What every test shares: the fast tier's flag, one BLAS thread, and a temporary folder for each process."""

import os
import sys
import tempfile
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

TESTS = Path(__file__).parent
SLOW_FOLDERS = (TESTS / "browser", TESTS / "hosting")

# The matrices are small, so more BLAS threads only slow the tests down. Subprocesses inherit these.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")
# Without cached bytecode, each of many subprocesses would compile the whole project.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False


def pytest_addoption(parser):
    parser.addoption("--fast", action="store_true", help="leave out browsers, servers and tests marked slow")
    parser.addoption("--screenshots", action="store_true", help="save pictures of every view in screenshots/")


def pytest_ignore_collect(collection_path, config):
    return True if config.getoption("fast") and collection_path in SLOW_FOLDERS else None


def pytest_collection_modifyitems(config, items):
    # The longest tests go first, so that no worker is left with one at the end.
    items.sort(key=lambda item: item.path != TESTS / "browser/test_looks.py")
    if config.getoption("fast"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(autouse=True, scope="session")
def isolated(pytestconfig, tmp_path_factory):
    """Servers keep recordings in the temporary folder, which tests that run side by side must not share."""
    tmp_path_factory.getbasetemp()  # Failed tests leave their files in the usual place.
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", folder)
        patch.setattr(tempfile, "tempdir", folder)
        if pytestconfig.getoption("fast"):
            patch.setattr("benchmarks.harness.servers.Process.__init__", _refuse_a_server)
        yield


def _refuse_a_server(*_, **__):
    pytest.fail("The fast tier starts no server. Move this test to tests/hosting, or mark it slow.")
