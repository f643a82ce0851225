"""Takes the pictures of the manual from the running dashboard: `python -m tools.pictures`."""

import re

from benchmarks.harness.chromium import chromium, settle
from benchmarks.harness.servers import ROOT, Explorer

TUTORIALS = ROOT / "docs/tutorials"


def _link(tutorial: str) -> str:
    """The settings of the tutorial's own link."""
    return re.findall(r"8050/(\?[^)]*)", (TUTORIALS / f"{tutorial}.md").read_text("utf-8"))[0]


def main() -> None:
    with Explorer() as server, chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768}, device_scale_factor=1.5)
        page.goto(server.url)
        settle(page)
        page.screenshot(path=ROOT / "docs/compare.png")
        page = browser.new_page(viewport={"width": 1366, "height": 800})
        for tutorial in ("paper", "design"):
            page.goto(server.url + _link(tutorial))
            settle(page)
            page.screenshot(path=TUTORIALS / f"{tutorial}.png")
        page = browser.new_page(viewport={"width": 1440, "height": 860}, device_scale_factor=1.25)
        page.goto(f"{server.url}?v=1&view=detect")
        settle(page)
        page.screenshot(path=ROOT / "docs/detect.png")
        page.locator(".listing tbody tr:not(.spacer)").first.click()
        page.get_by_role("button", name="Find weaker ones like this").click()
        page.get_by_text("3 of them new").first.wait_for(timeout=120_000)
        settle(page)
        page.screenshot(path=TUTORIALS / "recording.png")


if __name__ == "__main__":
    main()
