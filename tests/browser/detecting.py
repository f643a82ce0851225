"""What a user does in the Detect view."""

from playwright.sync_api import expect

from tests.chromium import settle

SCAN = "view=detect&detect_task=weaker"


def choose(page, files):
    given = [{"name": name, "mimeType": "", "buffer": content} for name, content in files.items()]
    page.get_by_label("Open a recording").set_input_files(given)


def opened(page, name):
    expect(page.locator("#detect-name strong")).to_have_text(name)
    settle(page)


def state(page, *names):
    return page.evaluate("names => names.map((name) => explorer.state[name])", names)


def times(page, plot="spectrogram"):
    return page.evaluate("name => explorer.plots[name].canvas.layout.xaxis.range", plot)


def rows(page):
    return page.locator(".listing tbody tr:not(.spacer)")
