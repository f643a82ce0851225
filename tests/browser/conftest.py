from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.chromium import chromium, settle
from tests.lanes import PATIENCE
from tests.servers import ROOT, Explorer

expect.set_options(timeout=1000 * PATIENCE)

PERMISSIONS = ["clipboard-read", "clipboard-write"]
WINDOW = {"width": 1366, "height": 768}
# A test's page lives for seconds, so optimising any but its hottest scripts costs more than it saves.
# Pages of one user share a process, which keeps the scripts that it has compiled.
FLAGS = [
    "--js-flags=--no-turbofan --invocation-count-for-maglev=5000 --no-flush-bytecode"
    " --single-threaded-gc --min-semi-space-size=32",
    "--process-per-site",
    "--disable-gpu",
    "--disable-software-rasterizer",
]
# A page fetches tables only once its test calls `tabulated`. Otherwise the machine's speed would decide
# whether a slider's stop makes a request, and the tables of closed pages would queue up on a slow one.
TABLES_ON_DEMAND = """{
    const send = fetch, wanted = new Promise((go) => (window.wantTables = go));
    window.fetch = async (url, options) => {
        if (/table$/.test(url)) await wanted;
        return send(url, options);
    };
}"""


@pytest.fixture(scope="package")
def browser():
    with chromium(*FLAGS) as launched:
        yield launched


@pytest.fixture(scope="package")
def server():
    with Explorer() as shared:
        yield shared


@pytest.fixture(scope="package")
def returning_user(browser, server):
    """A blank page of the server's, which keeps a browser's caches alive from one test to the next."""
    with browser.new_context(permissions=PERMISSIONS, viewport=WINDOW) as context:
        page = context.new_page()
        page.goto(f"{server.url}health")
        yield page


@pytest.fixture
def screenshot(pytestconfig):
    """Saves a picture of a page in screenshots/, if they were asked for."""

    def save(page, name):
        if pytestconfig.getoption("screenshots"):
            page.screenshot(path=ROOT / "screenshots" / f"{name}.png")

    return save


@pytest.fixture
def running():
    """Keeps a test's own server until its pages have closed, so that none of their requests fails."""
    with ExitStack() as servers:
        yield servers.enter_context


@pytest.fixture
def visit(browser, server, returning_user, running):
    """Opens the page, each time as another user. `options` are those of Playwright's `new_context`.

    Without them, a test's first page shares its context with other tests, and must leave that as it is.

    A console error, an outside request or a traceback in the server's log then fails the test.
    """
    opened, faults, logged = [], [], len(server.log)

    def new_page(url, viewport=WINDOW, **options):
        if opened or url != server.url or options.keys() - {"color_scheme"}:
            opened.append(browser.new_context(permissions=PERMISSIONS, viewport=viewport, **options))
            return opened[-1].new_page()
        returning_user.evaluate("localStorage.clear()")
        opened.append(page := returning_user.context.new_page())
        page.set_viewport_size(viewport)
        page.emulate_media(**options)
        return page

    def open_page(query="", url=server.url, outage=False, **options):
        page = new_page(url, **options)
        page.add_init_script(TABLES_ON_DEMAND)
        page.set_default_timeout(1000 * PATIENCE)
        page.on(
            "request", lambda sent: sent.url.startswith((url, "blob:", "data:")) or faults.append(sent.url)
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: line.type == "error" and not outage and faults.append(line.text))
        page.goto(f"{url}?{query}")
        settle(page)
        return page

    yield open_page
    for each in opened:
        each.close()
    assert faults == [] and "Traceback" not in server.log[logged:]
