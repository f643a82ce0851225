"""What a user does on the page, and what the user then sees."""

import re

from tests.chromium import settle, until
from tests.servers import eventually


def slider(page, name):
    return page.get_by_role("slider", name=re.compile(f"^{name}"))


def box(page, name):
    return page.get_by_role("spinbutton", name=re.compile(f"^{name}"))


def enter(page, name, value):
    box(page, name).fill(str(value))
    box(page, name).press("Enter")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    settle(page)


def copied(page, name):
    page.evaluate("navigator.clipboard.writeText('')")
    press(page, name)
    return eventually(lambda: page.evaluate("navigator.clipboard.readText()"))


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).click()
    return download.value.path()


def drawn(page, plot):
    """The traces that Plotly holds, by name. During a drag it holds only those that set its axes."""
    until(page, "name => explorer.plots[name]?.canvas.data", plot)
    traces = page.evaluate("name => explorer.plots[name].canvas.data", plot)
    return {trace["name"]: trace for trace in traces}


def pixel(page, plot, x, y):
    """Where a point of a plot lies in the window."""
    return page.evaluate(
        """([name, x, y]) => {
            const { canvas } = explorer.plots[name], { xaxis, yaxis } = canvas._fullLayout;
            const { left, top } = canvas.getBoundingClientRect();
            return [left + xaxis._offset + xaxis.l2p(x), top + yaxis._offset + yaxis.l2p(y)];
        }""",
        [plot, x, y],
    )


def click_plot(page, plot, x, y):
    page.mouse.move(*pixel(page, plot, x, y))
    page.locator(f"[data-plot={plot}] .hoverlayer > *").first.wait_for(state="attached")
    page.mouse.click(*pixel(page, plot, x, y))


def choose_file(page, label, name, content):
    page.get_by_label(label).set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})
