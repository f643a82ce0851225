"""The page behind real nginx, under the prefixes that proxies make, and what a first visit fetches."""

import pytest
from playwright.sync_api import expect

from benchmarks.harness.traffic import first_visit
from tests.browser.gestures import copied, enter, press
from tests.chromium import settle
from tests.servers import Explorer, Nginx

HUB = "/user/a@example.org/proxy/8050/"


def proxy(folder, location, server, strips):
    return Nginx(
        folder, f'location "{location}" {{ proxy_pass http://127.0.0.1:{server.port}{"/" * strips}; }}'
    )


def assert_works(page, url):
    enter(page, "SNR", 3)
    expect(page.locator("#compare-sentence")).to_contain_text("at 3 dB")
    assert copied(page, "Copy link").startswith(url + "?")
    press(page, "Your signal")
    press(page, "Load the example: Yearly sunspot numbers")
    expect(page.get_by_role("button", name="Compare detectors on it")).to_be_visible()
    press(page, "Learn")
    expect(page.locator("mjx-container[display] svg").first).to_be_visible()


@pytest.mark.parametrize(
    ("prefix", "location", "visited", "strips"),
    [
        (HUB, HUB, HUB, True),
        (HUB.replace("@", "%40"), HUB, HUB.replace("@", "%40"), False),
        ("/user/a+b/", "/user/a+b/", "/user/a+b/", False),
        ("/señal/", "/señal/", "/se%C3%B1al/", False),
    ],
)
def test_under_a_declared_prefix(visit, running, tmp_path, prefix, location, visited, strips):
    server = running(Explorer("--workers", "1", "--prefix", prefix))
    url = f"http://127.0.0.1:{running(proxy(tmp_path, location, server, strips)).port}{visited}"
    assert_works(visit(url=url), url)


def test_under_a_stripped_prefix_that_nobody_declared(visit, running, server, tmp_path):
    url = f"http://127.0.0.1:{running(proxy(tmp_path, HUB, server, strips=True)).port}{HUB}"
    assert_works(visit(url=url), url)


def test_a_link_without_its_last_slash_opens_whole(browser, server, tmp_path):
    with proxy(tmp_path, "/lab", server, strips=True) as nginx, browser.new_page() as page:
        page.goto(f"http://127.0.0.1:{nginx.port}/lab?snr=3", wait_until="commit")
        expect(page.locator("#compare-sentence")).to_contain_text("at 3 dB")
        assert "/lab/?" in page.url


@pytest.mark.parametrize(("declared", "strips"), [("/", False), ("/other/", True), ("/other/", False)])
def test_a_prefix_that_cannot_work_names_the_flag(browser, tmp_path, declared, strips):
    with (
        Explorer("--workers", "1", "--prefix", declared) as server,
        proxy(tmp_path, "/lab/", server, strips) as nginx,
        browser.new_page() as page,
    ):
        page.goto(f"http://127.0.0.1:{nginx.port}/lab/")
        expect(page.get_by_role("alert")).to_contain_text("start it with --prefix /lab/")


def test_any_other_path_still_opens_the_page(browser, server):
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        page = context.new_page()
        page.goto(f"{server.url}old/index.html?a=0.5", wait_until="commit")
        page.wait_for_url(f"{server.url}?*")
        settle(page)
        assert "a=0.5" in page.url
        assert_works(page, server.url)


@pytest.mark.parametrize("only_gzip", [False, True], ids=["Brotli", "gzip"])
def test_the_first_load_is_small_and_all_from_this_server(browser, server, only_gzip):
    transfers = first_visit(browser, server.url, only_gzip)
    scripts = [each for each in transfers if ".js" in each.url]
    assert {each.encoding for each in scripts} == {"gzip" if only_gzip else "br"}
    assert all(each.url.startswith(server.url) and "mathjax" not in each.url for each in transfers)
    assert 500_000 < sum(each.size for each in transfers) <= (740_000 if only_gzip else 670_000)


def test_each_trace_type_is_drawn_and_exported(visit):
    page = visit()
    export = """(type) => {
        const data = [{ type, x: [0, 1], y: [1, 2], z: [[0, 1], [2, 3]], contours: {showlabels: true} }];
        return Promise.all(["svg", "png"].map((format) => Plotly.toImage({ data }, { format })));
    }"""
    for kind in ("scatter", "bar", "heatmap", "contour"):
        svg, png = page.evaluate(export, kind)
        assert f"{kind}layer" in svg and png.startswith("data:image/png;base64,iVBOR") and len(png) > 5000
