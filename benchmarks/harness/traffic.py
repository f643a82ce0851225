"""What a first visit puts on the wire."""

from typing import NamedTuple

from playwright.sync_api import Browser, Request

from .chromium import settle


class Transfer(NamedTuple):
    method: str
    url: str
    size: int
    encoding: str | None


def first_visit(browser: Browser, url: str, only_gzip: bool) -> list[Transfer]:
    """Each response, with its headers, until the opening view is drawn. Tables come after that.

    Browsers offer only gzip over plain HTTP, other than to localhost.
    """
    with browser.new_context(extra_http_headers={"Accept-Encoding": "gzip"} if only_gzip else {}) as context:
        page = context.new_page()
        finished: list[Request] = []
        page.on("requestfinished", lambda request: finished.append(request))
        page.goto(url)
        settle(page)
        page.evaluate("document.fonts.ready.then(() => null)")
        transfers = []
        for request in (each for each in finished.copy() if not each.url.endswith("/table")):
            sizes, response = request.sizes(), request.response()
            size = sizes["responseBodySize"] + sizes["responseHeadersSize"]
            encoding = response.headers.get("content-encoding") if response else None
            transfers.append(Transfer(request.method, request.url, size, encoding))
        return transfers
