"""A file's first and last rows as they were read, so that a misread shows at a glance."""

from dash import html

from detection_core.reading import Reading

from ..widgets import attrs, box, note

_AXES = {"series": "time", "autocorrelation": "lag", "spectrum": "frequency"}


def _why(reason: str) -> html.Span:
    return html.Span(reason[0].upper() + reason[1:], className="why")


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
    body, following, explained = [], 0, set()
    for row in preview.rows:
        if 0 < following < row.line:
            body.append(
                html.Tr(
                    [html.Th("⋮", scope="row"), *(html.Td(className=each) for each in classes)],
                    className="elided",
                    **attrs(aria_hidden="true"),
                )
            )
        number = html.Th(f"{row.line:,}" if row.line else "–", scope="row")
        # The headings lie between the titles and the data, and are already shown.
        following = row.line and row.line + (2 if row.skipped else 1)
        if row.skipped:
            words = box("", html.Span(row.cells[0], className="words"), _why(f"skipped: {row.skipped}"))
            body.append(html.Tr([number, html.Td(words, colSpan=width)], className="skipped"))
            continue
        cells = [html.Td(cell, className=style) for cell, style in zip(row.cells, classes, strict=True)]
        style = "doubted dropped" if row.dropped else "doubted" if row.doubt else ""
        body.append(html.Tr([number, *cells], className=style))
        if row.doubt and row.doubt not in explained:
            explained.add(row.doubt)
            body.append(
                html.Tr([html.Td(), html.Td(_why(row.doubt), colSpan=width)], className="doubted reason")
            )
    head = html.Thead(html.Tr([html.Th(preview.place, scope="col"), *headings]))
    table = html.Table([head, html.Tbody(body)], className="file-rows")
    return [
        note("The first and last rows, and any that were left out."),
        box("scroller", table, tabIndex=0, role="group", aria_label="The file’s rows"),
    ]
