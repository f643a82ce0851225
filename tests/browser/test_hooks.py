"""Each detail of Dash's renderer and of plotly.js that the page's scripts rely on, and the wire format.

If one fails after an upgrade, its message names what is missing. test_drag.py then checks that what
assets/glide.js draws with plotly.js's private code is what Plotly itself would draw.
"""

from playwright.sync_api import expect

from callbacks.adapters.dash_callbacks import CALLBACK, envelope, unwrap
from tests.browser.gestures import enter, press
from tests.chromium import settle

# The paths, from `root`, that do not lead to a value of the stated type.
MISSING = """(root, wanted) => Object.entries(wanted).filter(
    ([path, type]) => typeof path.split(".").reduce((value, key) => value?.[key], root) !== type
).map(([path]) => path)"""

RENDERER = dict.fromkeys(
    [
        "DashRenderer",
        "dash_clientside.set_props",
        "ReactDOM.flushSync",
        *(f"React.{name}" for name in ("createElement", "useReducer", "useLayoutEffect", "useMemo")),
    ],
    "function",
)
PLOT = {
    "calcdata.0.0.x": "number",
    "calcdata.0.0.t": "object",
    "_fullData.0._length": "number",
    "_fullData.0.index": "number",
    "_fullData.0._module.name": "string",
    **{f"_fullData.0._module.{name}": "function" for name in ("calc", "crossTraceCalc", "plot", "style")},
    "_fullLayout._plots.xy.id": "string",
    "_fullLayout._plots.xy.plot.selectAll": "function",
    **{f"_fullLayout._size.{name}": "number" for name in "ltwh"},
    **{f"_fullLayout.xaxis.{name}": "number" for name in ("_offset", "_length")},
    **{f"_fullLayout.xaxis.{name}": "function" for name in ("d2p", "r2p")},
    "_fullLayout.shapes.0.xref": "string",
    "_fullLayout.annotations.0.xref": "string",
}
SELECTORS = [
    "g.{kind}layer .trace path[style*=stroke-width]",
    '.shape-group[data-index="0"] path',
    '.shape-group[data-index="0"] .shape-label text',
    '.annotation[data-index="0"] text',
    ".nsewdrag",
]
DRAW = """(type) => Plotly.newPlot(
    document.body.appendChild(document.createElement("div")),
    [{ type, x: [0, 1], y: [1, 2] }],
    { shapes: [{ type: "line", x0: 0, x1: 1, y0: 1, y1: 2, label: { text: "a" } }],
      annotations: [{ x: 1, y: 1, text: "b" }] })"""


def test_what_the_scripts_use_of_dashs_renderer_and_of_plotly_js(visit):
    page = visit()
    assert page.evaluate_handle("window").evaluate(MISSING, RENDERER) == [], "assets/markup.js needs these"
    assert page.locator("input[type=range]").count(), "Dash must find the components in window.explorer"
    for kind in ("scatter", "bar"):
        plot = page.evaluate_handle(DRAW, kind)
        assert plot.evaluate(MISSING, PLOT) == [], f"assets/glide.js needs these of a {kind} plot"
        selectors = [each.format(kind=kind) for each in SELECTORS]
        absent = plot.evaluate("(plot, all) => all.filter((each) => !plot.querySelector(each))", selectors)
        assert absent == [], f"assets/glide.js needs these elements of a {kind} plot"
    assert page.evaluate("window.MathJax === undefined"), "assets/formulas.js expects MathJax to load late"
    press(page, "Learn")
    expect(page.locator("mjx-container svg").first).to_be_visible()
    assert page.evaluate("typeof MathJax.typeset") == "function", "assets/formulas.js wraps this"


def test_the_browser_writes_the_servers_envelope_and_shows_its_faults_without_asking_again(visit):
    page, sent = visit(outage=True), []

    def fail(route):
        sent.append(route.request.post_data_json)
        route.fulfill(status=status, json={"error": {"message": f"Fault {status}.", "settings": []}})

    page.route(f"**{CALLBACK}", fail)
    for snr_db, status in enumerate((500, 504)):
        enter(page, "SNR", snr_db)
        expect(page.locator("[data-banner=error]")).to_contain_text(f"Fault {status}.")
        expect(page.locator("[data-lane=compare]")).to_have_attribute("aria-busy", "false")
    assert sent and all(body == envelope(*unwrap(body)) for body in sent)
    page.unroute(f"**{CALLBACK}")
    enter(page, "SNR", 3)
    settle(page)
    expect(page.locator("[data-banner=error]")).to_be_hidden()
