/* Saving a plot as SVG, PNG or CSV. */
(function (explorer) {
  const PAGE = { width: 800, height: 560 };
  const DISPLAY_ONLY = ["x", "scale", "paper", "n_scale", "map", "drift", "step", "pins"];
  explorer.save = (name, content) => {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob([content])), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 10000);
  };

  const described = (settings) => Object.entries(settings).filter(([, value]) => value !== "");

  function printLook() {
    const probe = Object.assign(document.createElement("div"), { className: "print-look" });
    return [document.body.appendChild(probe), explorer.look(probe)];
  }

  function table(plot, traces) {
    // A leading quote stops a spreadsheet from taking text for a formula.
    const text = (value) => `"${String(value).replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
    const cell = (value) => (value == null ? "" : Number.isFinite(Number(value)) ? String(value) : text(value));
    const extras = {
      z: (trace) => trace.z,
      "x error above": (trace) => trace.error_x?.array,
      "x error below": (trace) => trace.error_x?.arrayminus,
      "y error above": (trace) => trace.error_y?.array,
      "y error below": (trace) => trace.error_y?.arrayminus || trace.error_y?.array,
    };
    const used = Object.keys(extras).filter((name) => traces.some(extras[name]));
    // Contours laid over a heatmap draw its values a second time, perhaps on a scale of their own.
    const repeats = (trace) => trace.type === "contour" && traces.some((other) => other.type === "heatmap");
    const points = (trace) =>
      trace.z
        ? trace.y.flatMap((y, row) => trace.x.map((x, column) => [x, y, trace.z[row][column]]))
        : trace.x.map((x, at) => [x, (trace.saved ?? trace.y)[at], ...used.map((name) => extras[name](trace)?.[at])]);
    const rows = traces.filter((trace) => !repeats(trace)).flatMap((trace) => points(trace).map((point) => [text(trace.name ?? ""), ...point.map(cell)]));
    const oneLine = (value) => String(value).replace(/[\s,;]+/g, " ");
    return [
      `\ufeff# Detection Explorer ${explorer.spec.version}: ${oneLine(plot.figure.title)}`,
      ...described(plot.settings).map(([name, value]) => `# ${name} = ${oneLine(value)}`),
      ["series", ...plot.figure.columns, ...used].map(text).join(","),
      ...rows.map((row) => row.join(",")),
      "",
    ].join("\n");
  }

  /* The settings behind a plot's numbers, in the page's own words, as lines. A file's model is too long to show. */
  function caption(plot) {
    const phrases = described(plot.settings)
      .filter(([name]) => !DISPLAY_ONLY.includes(name) && !name.endsWith("model"))
      .map(([name, value]) => {
        const { label, unit = "", options, kind } = explorer.spec.settings[name];
        return `${label}: ${kind === "flag" ? (value ? "yes" : "no") : (options?.[value] ?? value)} ${unit}`.trim();
      });
    const text = [...phrases, `Detection Explorer ${explorer.spec.version}`].map((phrase) => (phrase.length < 60 ? phrase.replace(/\s/g, "\xa0") : phrase)).join(" · ");
    return text.replace(/[\n\r\t]/g, " ").match(/.{1,125}(?= |$)|.{125}/g).map((line) => explorer.literal(line.replace(/^[ ·]+|[ ·]+$/g, "")));
  }

  function withMetadata(text, plot) {
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    const settings = described(plot.settings).map(([name, value]) => `${name} = ${value}`);
    const notes = { title: plot.figure.title, desc: [`Detection Explorer ${explorer.spec.version}`, ...settings].join("\n") };
    svg.prepend(...Object.entries(notes).map(([tag, textContent]) => Object.assign(document.createElementNS(svg.namespaceURI, tag), { textContent })));
    return new XMLSerializer().serializeToString(svg);
  }

  async function image(plot, data, layout, format, size) {
    // Curves with labels of their own share one legend entry.
    for (const trace of data) Object.assign(trace, { legendgroup: "", name: explorer.literal((trace.tag && trace.meta) || trace.name) });
    const pins = [...new Set(data.flatMap((trace) => trace.pin ?? []))];
    data.push(...pins.map((pin) => ({ name: explorer.literal(pin), x: [null], y: [null], mode: "none" })));
    Object.assign(layout, {
      showlegend: data.some((trace) => trace.showlegend !== false && !trace.z),
      legend: { orientation: "h", x: 0, y: 0.01, yref: "container", yanchor: "bottom", itemwidth: 44 },
      margin: { t: size, r: layout.yaxis2 ? 5 * size : 1.5 * size },
    });
    layout.xaxis.automargin = layout.yaxis.automargin = true;
    // A manuscript sets its own caption, so an SVG keeps the title and settings out of sight. A PNG shows them.
    const lines = format === "png" ? caption(plot) : [];
    const height = PAGE.height + size * (Math.max(lines.length - 2, 0) + 1.5 * pins.length);
    if (format === "png") {
      const subtitle = { text: lines.join("<br>"), font: { size: 0.7 * size } };
      layout.title = { text: explorer.literal(plot.figure.title), x: 0.01, y: 1 - 17 / height, font: { size: 1.15 * size }, subtitle };
      layout.margin.t = (3 + Math.max(lines.length, 2)) * size;
    }
    const url = await window.Plotly.toImage({ data, layout }, { format, ...PAGE, height, scale: format === "png" ? 3 : 1 });
    const body = url.slice(url.indexOf(",") + 1);
    return format === "svg" ? withMetadata(decodeURIComponent(body), plot) : Uint8Array.from(atob(body), (letter) => letter.charCodeAt(0));
  }

  explorer.commands.savePlot = async ({ name, format }) => {
    const plot = explorer.plots[name];
    await explorer.finished(plot.frame);
    const [probe, look] = printLook();
    const { data, layout } = explorer.styled(plot, look);
    probe.remove();
    const current = data.filter((trace) => !trace.outdated);
    const content = format === "csv" ? table(plot, current) : await image(plot, current, layout, format, look.size);
    explorer.save(`${name}.${format}`, content);
  };
})(window.explorer);
