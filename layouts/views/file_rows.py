"""A file's first and last rows as they were read, so that a misread shows at a glance."""

from dash import html

from detection_core.reading import Reading

from ..widgets import attrs, box, note

_AXES = {"series": "time", "autocorrelation": "lag", "spectrum": "frequency"}


def _roles(reading: Reading, kind: str) -> dict[int, str]:
    """What each column that was used was taken for, by its position."""
    chosen, axis = reading.preview.chosen, reading.preview.axis
    roles = {at: "data" if at == chosen[0] else "" for at in chosen}
    if len(chosen) == 2 and reading.y.dtype.kind == "c":
        roles = dict(zip(chosen, ("I", "Q"), strict=True))
    return roles if axis is None else roles | {axis: _AXES[kind]}


def file_rows(reading: Reading, kind: str) -> list[html.Div | html.P]:
    """The table, in which a file's own words are only ever text."""
    preview, roles = reading.preview, _roles(reading, kind)
    width = len(preview.headings)
    classes = ["chosen" if at in preview.chosen else "" if at in roles else "unused" for at in range(width)]
    headings = [
        html.Th([html.Span(roles.get(at, "not used"), className="role"), name], scope="col", className=style)
        for at, (name, style) in enumerate(zip(preview.headings, classes, strict=True))
    ]
    body, following = [], 0
    for row in preview.rows:
        if 0 < following < row.line:
            gap = [html.Th("⋮", scope="row"), *(html.Td(className=each) for each in classes)]
            body.append(html.Tr(gap, className="elided", **attrs(aria_hidden="true")))
        # The headings lie between the titles and the data, and are already shown.
        following = row.line and row.line + (2 if row.skipped else 1)
        cells = [html.Td(cell, className=style) for cell, style in zip(row.cells, classes, strict=False)]
        if row.skipped:
            why = html.Span(f"Skipped: {row.skipped}", className="why")
            cells = [html.Td(box("", html.Span(row.cells[0][:120], className="words"), why), colSpan=width)]
        number = html.Th(f"{row.line:,}" if row.line else "–", scope="row")
        body.append(html.Tr([number, *cells], className="skipped" if row.skipped else ""))
    head = html.Thead(html.Tr([html.Th(preview.place, scope="col"), *headings]))
    table = html.Table([head, html.Tbody(body)], className="file-rows")
    return [
        note("The first and last rows, and any that were left out."),
        box("scroller", table, tabIndex=0, role="group", aria_label="The file’s rows"),
    ]
