"""Holding a slider, and comparing what is then drawn with what Plotly draws from nothing."""

import numpy as np

from tests.chromium import settle, until

# The numbers of each visible plot, and the words around them.
SHOWN = """() => [
    Object.values(explorer.plots).filter(({ frame }) => frame.checkVisibility())
        .map(({ figure }) => figure.data),
    explorer.all("main .slot").filter((slot) => slot.checkVisibility()).map((slot) => slot.textContent),
]"""
# Each visible plot, and the same figure drawn afresh: on the axes now shown, or else on its own.
PICTURES = """async (onShownAxes) => {
    const picture = (place) => {
        const corner = place.getBoundingClientRect();
        const isDrawn = (part) => part.checkVisibility({ opacityProperty: true });
        const find = (selector) => explorer.all(selector, place).filter(isDrawn);
        const sides = (part) => {
            const { x, y, width, height } = part.getBBox(), matrix = part.getScreenCTM();
            const ends = [{ x, y }, { x: x + width, y: y + height }]
                .map((end) => DOMPoint.fromPoint(end).matrixTransform(matrix));
            return ends.flatMap((end) => [end.x - corner.x, end.y - corner.y]);
        };
        const look = (part) => {
            const { stroke, strokeDasharray, fill } = getComputedStyle(part);
            return [stroke, strokeDasharray, fill].join(" ");
        };
        // Plotly cuts a curve at its gaps, so each curve is known by the box around its pieces.
        const curves = find(".lines:has(.js-line), .curve[d^=M]").map((part) => [
            look(part.querySelector(".js-line") ?? part), ...sides(part)]);
        const bars = find(".barlayer .point path, rect.bar").map((part) => ["bar", ...sides(part)]);
        const marks = find(".scatterlayer path.point, .mark").map((part) => ["mark", ...sides(part)]);
        const labels = find("text").filter((text) => text.textContent.trim()).map((text) => {
            const { x, y, width, height } = text.getBoundingClientRect();
            return [text.textContent.trim(), x + width / 2 - corner.x, y + height / 2 - corner.y];
        }).sort((one, other) => one[0].localeCompare(other[0]) || one[1] + one[2] - other[1] - other[2]);
        return { curves, bars, marks, labels };
    };
    const pairs = {};
    for (const plot of Object.values(explorer.plots).filter((each) => each.canvas.checkVisibility())) {
        const { data, layout } = explorer.styled(plot, explorer.look(document.documentElement));
        for (const name of Object.keys(layout).filter((key) => onShownAxes && /^[xy]axis/.test(key))) {
            const scale = ["range", "dtick", "tickformat", "minexponent", "minorloglabels"];
            if (!layout[name].ticktext) scale.push("tickvals");
            for (const key of scale) layout[name][key] = structuredClone(plot.canvas.layout[name][key]);
        }
        const fresh = document.body.appendChild(document.createElement("div"));
        fresh.style = "position: fixed; top: 0; left: 0; pointer-events: none";
        await Plotly.newPlot(fresh, data, { ...layout, ...plot.size }, { displayModeBar: false });
        pairs[plot.name] = [picture(plot.canvas.parentElement), picture(fresh), plot.area];
        Plotly.purge(fresh);
        fresh.remove();
    }
    return pairs;
}"""
# How far, in pixels, each kind of thing may lie from Plotly's. It thins curves, and rounds bars and labels.
_TOLERANCES = {"curves": 1, "marks": 0.2, "bars": 1.6, "labels": 4}


def _clipped(place, corners):
    return np.reshape(place, (-1, 2)).clip(*corners)


def assert_as_plotly_draws(page, held):
    pairs = page.evaluate(PICTURES, held)
    assert pairs
    for name, (shown, fresh, area) in pairs.items():
        corners = np.cumsum([[area["x"], area["y"]], [area["width"], area["height"]]], axis=0)
        for kind, tolerance in _TOLERANCES.items():
            for one, other in ((shown[kind], fresh[kind]), (fresh[kind], shown[kind])):
                for look, *place in one:
                    # Plotly leaves out a bar that is too low to see.
                    if kind == "bars" and place[3] - place[1] < 3:
                        continue
                    alike = [_clipped(each[1:], corners) for each in other if each[0] == look]
                    distances = [abs(each - _clipped(place, corners)).max() for each in alike]
                    assert min(distances, default=np.inf) <= tolerance, f"{name}: {look} at {place}; {other}"


def tabulated(page):
    """Lets the page fetch its tables, and waits for them."""
    page.evaluate("() => window.wantTables?.()")
    until(page, "() => explorer.isTabulated()")


class Hand:
    """Holds a slider down. `share` is how far along its track the thumb was taken."""

    def __init__(self, page, track, share):
        self.page, self.track, self.share = page, track, share
        self.move(share, 1)
        page.mouse.down()

    @classmethod
    def on(cls, control):
        share = control.evaluate("input => (input.value - input.min) / (input.max - input.min)")
        return cls(control.page, control.bounding_box(), share)

    def move(self, share, steps=3):
        x, y = self.track["x"] + 9 + share * (self.track["width"] - 18), self.track["y"] + 12
        self.page.mouse.move(x, y, steps=steps)
        settle(self.page)

    def release(self):
        self.page.mouse.up()
        settle(self.page)
