"""Holding a slider, and comparing what is then drawn with what Plotly draws from nothing."""

import numpy as np
from pytest import approx

from tests.chromium import settle

# Each visible plot, and the same figure drawn afresh: on the axes now shown, or else on its own.
PICTURES = """async (onShownAxes) => {
    const isShown = (text) => text.getBoundingClientRect().width;
    const picture = (canvas) => ({
        marks: explorer.all(".trace path, .shape-group path", canvas).map((path) => {
            const { stroke, strokeWidth, strokeDasharray, fill, display } = getComputedStyle(path);
            const look = [stroke, strokeWidth, strokeDasharray, fill.replace(/url.*/, "pattern"), display];
            return [path.getAttribute("d"), path.getAttribute("transform"), ...look].join(" ");
        }),
        labels: explorer.all("text", canvas).filter(isShown).map((text) => {
            const [own, all] = [text, canvas].map((each) => each.getBoundingClientRect());
            return [text.textContent, own.x - all.x, own.y - all.y];
        }).sort((one, other) => one[0].localeCompare(other[0]) || one[1] + one[2] - other[1] - other[2]),
    });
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
        pairs[plot.name] = [picture(plot.canvas), picture(fresh)];
        Plotly.purge(fresh);
        fresh.remove();
    }
    return pairs;
}"""


def assert_as_plotly_draws(page, held):
    pairs = page.evaluate(PICTURES, held)
    assert pairs
    for name, (shown, fresh) in pairs.items():
        assert shown["marks"] == fresh["marks"], name
        assert [label[0] for label in shown["labels"]] == [label[0] for label in fresh["labels"]], name
        # Plotly rounds a label's place to a whole pixel.
        places = [np.array([label[1:] for label in each["labels"]]) for each in (shown, fresh)]
        assert places[0] == approx(places[1], abs=1.01), name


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
