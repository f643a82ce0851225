import pytest
from playwright.sync_api import expect

from tests.chromium import chromium, settle
from tests.servers import Explorer

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="package")
def server():
    with Explorer() as running:
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def visit(browser, server):
    """Opens the page as a new user. A console error or an outside request then fails the test."""
    contexts, faults = [], []

    def open_page(query="", url=server.url, outage=False, **options):
        options = {"viewport": {"width": 1366, "height": 768}} | options
        contexts.append(browser.new_context(permissions=["clipboard-read", "clipboard-write"], **options))
        page = contexts[-1].new_page()
        page.on(
            "request", lambda sent: sent.url.startswith((url, "blob:", "data:")) or faults.append(sent.url)
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: line.type == "error" and not outage and faults.append(line.text))
        page.goto(f"{url}?{query}")
        settle(page)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
