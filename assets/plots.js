/* Drawing the figures that layouts/ describes: theme, legend, zoom and clicks. */
(function (explorer) {
  const DOUBLE_CLICK = 400;
  const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false, doubleClick: false, doubleClickDelay: DOUBLE_CLICK, showAxisRangeEntryBoxes: false };
  const { clamp, element, patch } = explorer;
  const plots = (explorer.plots = {});
  let overlays = {};
  let screenLook = null;


  /* The colours and sizes in force on an element. */
  explorer.look = (source) => {
    const style = getComputedStyle(source);
    const known = {};
    const get = (name) => (known[name] ??= style.getPropertyValue(name).trim());
    return { get, size: Number(get("--plot-font")), weight: Number(get("--plot-weight")), family: get("--font") };
  };

  const memory = () => JSON.parse(explorer.state.plots || "{}");
  const signature = ({ layout }) => ["xaxis", "yaxis"].map((axis) => `${layout[axis].title.text}/${layout[axis].type}`).join("/");

  function remember(name, change) {
    const states = memory();
    const kept = Object.entries({ ...states[name], ...change }).filter(([, value]) => value?.length);
    states[name] = kept.length ? Object.fromEntries(kept) : undefined;
    explorer.change({ plots: JSON.stringify(states).replace(/^\{\}$/, "") });
  }

  const viewOf = (plot) => {
    const { hide = [], axes, x, y } = memory()[plot.name] || {};
    if (plot.figure.timeline) return { hide, ...explorer.timeline.view(plot) };
    return axes === signature(plot.figure) ? { hide, x, y } : { hide };
  };

  /* A copy, with colours in place of the variables that name them. */
  function coloured(part, get) {
    if (typeof part === "string") return part.replace(/var\((--[a-z]+)\)/g, (_, name) => get(name));
    if (!part || typeof part !== "object") return part;
    if (Array.isArray(part)) return part.map((each) => coloured(each, get));
    const copy = {};
    for (const key in part) copy[key] = ["name", "x", "y", "z"].includes(key) ? part[key] : coloured(part[key], get);
    return copy;
  }

  /* Plotly reads tags in the text that it shows. */
  explorer.literal = (text) => text?.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

  const tracesOf = ({ name, figure }) => [...figure.data, ...(name === "spectrogram" ? explorer.boxes() : [])];

  /* A figure ready for Plotly, with the user's zoom and hidden curves, in the given look. */
  explorer.styled = (plot, look, traces = tracesOf(plot)) => {
    const { get, size, weight, family } = look;
    const { data, layout } = coloured({ data: [...traces, ...(overlays[plot.name] || [])], layout: plot.figure.layout }, get);
    const view = viewOf(plot);
    for (const trace of data) {
      trace.visible = !view.hide.includes(trace.legendgroup);
      if (trace.line?.width) trace.line.width *= weight;
      if (trace.marker?.size) trace.marker.size *= Math.sqrt(weight);
    }
    const onAxis = (side, value) => (layout[`${side}axis`].type === "log" ? Math.log10(value) : value);
    const tags = data
      .filter(({ tag, visible, y }) => tag && visible && y[tag.at])
      .map(({ tag, x, y, line }) => ({
        isTag: true, text: tag.text, x: onAxis("x", x[tag.at]), y: onAxis("y", y[tag.at]), showarrow: false, borderpad: 0,
        bgcolor: get("--surface"), font: { size: 0.9 * size, color: line.color },
      }));
    layout.annotations = [...(layout.annotations || []).filter(({ name }) => !view.hide.includes(name)), ...tags];
    for (const side of ["x", "y"]) if (view[side]) layout[`${side}axis`].range = view[side];
    const axis = {
      gridcolor: get("--grid"), linecolor: get("--guide"), zerolinecolor: get("--guide"), zeroline: false, exponentformat: "power",
      tickfont: { color: get("--muted") }, title: { font: { size }, standoff: 0.6 * size }, spikecolor: get("--guide"), spikethickness: 1,
    };
    // Fixed margins tell where a point lies without asking Plotly.
    const wide = data.some((trace) => trace.y?.some((y) => Math.abs(y) > 9999)) || layout.yaxis.type === "log";
    const margin = { l: Math.round((wide ? 6.4 : 5.2) * size), r: Math.round((layout.yaxis2 ? 4.4 : 1) * size), t: Math.round(0.8 * size), b: Math.round(3.4 * size) };
    layout.template = {
      layout: {
        font: { family, size, color: get("--ink") }, margin, showlegend: false, barcornerradius: 2,
        paper_bgcolor: get("--surface"), plot_bgcolor: get("--surface"),
        xaxis: { ...axis, showline: true }, yaxis: { ...axis, ticklabelstandoff: 0.3 * size, hoverformat: ".5~g", minexponent: 4 },
        hoverlabel: { bgcolor: get("--surface"), bordercolor: get("--guide"), font: { family, size, color: get("--ink") }, namelength: -1 },
        dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      },
    };
    return { data, layout };
  };

  function build(name) {
    const frame = document.querySelector(`[data-plot="${name}"]`);
    const layers = [element("div", { class: "canvas", tabindex: 0, role: "img" }), element("div", { class: "sketch" })];
    const parts = [element("div", { class: "plot-head" }), element("p", { class: "note" }), element("div", { class: "key-list" })];
    patch(frame, [...parts, element("div", { class: "stage" }, layers)]);
    const [head, reading, legend, stage] = frame.children;
    const plot = { name, frame, head, reading, legend, canvas: stage.firstChild, sketch: stage.lastChild };
    new ResizeObserver(([{ contentRect }]) => {
      plot.size = { width: Math.floor(contentRect.width), height: Math.floor(contentRect.height) };
      paint(plot);
    }).observe(stage);
    plot.canvas.addEventListener("keydown", (event) => zoomByKey(plot, event));
    for (const kind of ["pointerdown", "pointermove"]) plot.sketch.addEventListener(kind, (event) => follow(plot, event));
    return plot;
  }

  function legendEntry({ name }, trace, { hide }) {
    const { legendgroup: group, line, marker } = trace;
    const shape = trace.type === "bar" ? "bar" : trace.mode === "markers" ? "marker" : line.dash;
    const look = { class: `key ${line?.width < 2 ? "thin" : ""} ${marker?.symbol === "circle-open" ? "ringed" : ""}`, style: `--colour: ${line?.color || marker.color}` };
    const wiring = { "data-do": "toggleCurve", "data-name": name, "data-group": group, "aria-pressed": !hide.includes(group) };
    return element("button", { ...look, ...wiring, "data-shape": shape }, trace.meta || trace.name);
  }

  function label(plot, traces, view) {
    const { title, reading } = plot.figure;
    const command = (label, more) => element("button", { class: "button quiet", "data-name": plot.name, ...more }, label);
    const downloads = ["SVG", "PNG", "CSV"].map((kind) => command(kind, { "data-do": "savePlot", "data-format": kind.toLowerCase(), "aria-label": `${kind} download of ${title}` }));
    plot.zoomed = Boolean(view.x || view.y);
    const unzoom = command("Reset zoom", { "data-do": "unzoom", hidden: !plot.zoomed });
    patch(plot.head, [element("h2", {}, title), element("div", { class: "plot-tools" }, unzoom, downloads)]);
    patch(plot.reading, reading);
    patch(plot.legend, traces.filter((trace) => trace.showlegend !== false && trace.legendgroup).map((trace) => legendEntry(plot, trace, view)));
    plot.canvas.ariaLabel = `${title}. ${reading}`;
    plot.canvas.classList.toggle("clickable", Boolean(plot.figure.click));
    plot.sketch.classList.toggle("draggable", Boolean(plot.figure.drag));
  }

  /* Sets the setting that a figure's `drag` names to this share of the way along its x axis. */
  function dragTo({ figure, canvas }, share) {
    const [left, right] = canvas.layout.xaxis.range;
    const { low, high } = explorer.spec.settings[figure.drag];
    const value = Number((left + clamp(share, 0, 1) * (right - left)).toPrecision(4));
    explorer.change({ [figure.drag]: clamp(value, low, high) });
  }

  function follow(plot, { type, button, pointerId, clientX }) {
    if (type === "pointerdown" && button === 0 && plot.figure.drag) plot.sketch.setPointerCapture(pointerId);
    if (!plot.sketch.hasPointerCapture(pointerId)) return;
    explorer.dragging = true;
    dragTo(plot, (clientX - plot.sketch.getBoundingClientRect().left - plot.area.x) / plot.area.width);
  }

  function listen(plot) {
    let [pending, doubled] = [0, -Infinity];
    plot.canvas.on("plotly_click", ({ points }) => {
      const point = points.find((each) => each.data.showlegend !== false) || points[0];
      const moves = Object.entries(plot.figure.click || {}).map(([side, setting]) => [setting, Number(point[side])]);
      const within = ([setting, value]) => [setting, Math.min(value, explorer.spec.settings[setting].high)];
      const move = () => explorer.change(Object.fromEntries(moves.map(within)));
      // On a zoomed plot, this may be half of the double click that undoes the zoom.
      clearTimeout(pending);
      if (performance.now() - doubled < DOUBLE_CLICK) return;
      if (plot.zoomed) pending = setTimeout(move, DOUBLE_CLICK);
      else move();
    });
    plot.canvas.on("plotly_doubleclick", () => {
      clearTimeout(pending);
      doubled = performance.now();
      zoom(plot);
    });
    plot.canvas.on("plotly_relayout", (event) => {
      const zoomed = (side) => Object.keys(event).some((key) => key.startsWith(`${side}axis.range`));
      const range = (side) => (zoomed(side) ? plot.canvas.layout[`${side}axis`].range : viewOf(plot)[side]);
      if (zoomed("x") || zoomed("y")) zoom(plot, range("x"), range("y"));
    });
  }

  function zoom(plot, x, y) {
    if (plot.figure.timeline) return explorer.timeline.zoom(plot, x, y);
    const short = (range) => range?.map((end) => Number(end.toPrecision(8)));
    remember(plot.name, { axes: x || y ? signature(plot.figure) : "", x: short(x), y: short(y) });
  }

  function zoomByKey(plot, event) {
    const moves = { "+": [0.7, 0, 0], "=": [0.7, 0, 0], "-": [1 / 0.7, 0, 0], ArrowLeft: [1, -1, 0], ArrowRight: [1, 1, 0], ArrowUp: [1, 0, 1], ArrowDown: [1, 0, -1] };
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "0") zoom(plot);
    if (plot.figure.drag && moves[event.key]?.[1]) {
      const [left, right] = plot.canvas.layout.xaxis.range;
      const at = explorer.state[plot.figure.drag] ?? plot.figure.layout.shapes[0].x0;
      event.preventDefault();
      return dragTo(plot, (at - left) / (right - left) + moves[event.key][1] / 100);
    }
    // The arrows pan a zoomed plot, and otherwise keep their usual meaning.
    if (!moves[event.key] || (event.key.startsWith("Arrow") && !plot.zoomed)) return;
    event.preventDefault();
    const [scale, ...shifts] = moves[event.key];
    const ranges = ["xaxis", "yaxis"].map((axis, at) => {
      const [low, high] = plot.canvas.layout[axis].range;
      const middle = (low + high) / 2 + 0.15 * shifts[at] * (high - low);
      return [middle - (scale * (high - low)) / 2, middle + (scale * (high - low)) / 2];
    });
    // Along a recording, + and − leave the frequencies as they are.
    if (plot.figure.timeline && !shifts[1]) ranges[1] = viewOf(plot).y;
    zoom(plot, ...ranges);
  }

  /* During a drag, Plotly draws only the axes, and only when they must jump. */
  function sketch(plot, { data, layout }, zoomed) {
    for (const side of ["x", "y"]) if (!zoomed[side]) layout[`${side}axis`] = explorer.steadyAxis({ data, layout }, side, plot.canvas.layout[`${side}axis`]);
    // An axis with no range, or with categories, depends on the data along it.
    const extents = ["x", "y"].map((side) => (layout[`${side}axis`].type !== "category" && layout[`${side}axis`].range) || data.map((trace) => trace[side]));
    const axes = JSON.stringify([extents, plot.area, signature({ layout }), layout.xaxis.tickvals, layout.yaxis.tickvals, layout.xaxis.ticktext]);
    if (axes !== plot.axes) {
      const unseen = extents.flat().some(Array.isArray) ? data.map((trace) => ({ ...trace, opacity: 0, fill: "none" })) : [];
      window.Plotly.react(plot.canvas, unseen, { ...layout, shapes: [], annotations: [] }, CONFIG);
    }
    Object.assign(plot, { axes, painted: "sketch" });
    patch(plot.sketch, explorer.sketch(plot, { data, layout }, screenLook));
  }

  /* Draws only if something that shows has changed. A plot with no size yet is drawn when it gets one. */
  async function paint(plot, superseded) {
    const [view, traces] = [viewOf(plot), tracesOf(plot)];
    label(plot, traces, view);
    if (!plot.size?.width) return;
    screenLook ??= explorer.look(document.documentElement);
    const figure = explorer.styled(plot, screenLook, traces);
    if (plot.figure.timeline) explorer.timeline.frame(plot, figure, screenLook);
    const { l, r, t, b } = plot.figure.timeline ? figure.layout.margin : figure.layout.template.layout.margin;
    Object.assign(figure.layout, plot.size);
    plot.area = { x: l, y: t, width: plot.size.width - l - r, height: plot.size.height - t - b };
    if (plot.name === "spectrogram") explorer.timeline.overlay();
    for (const trace of figure.data) trace.name = explorer.literal(trace.name);
    const first = !plot.painted;
    // An answer that was on its way when the slider was let go still belongs to the drag.
    plot.steady = !first && !plot.figure.timeline && Boolean(explorer.dragging || (plot.steady && superseded));
    if (plot.steady && explorer.canSketch(figure)) return sketch(plot, figure, view);
    const text = JSON.stringify(figure);
    if (text === plot.painted) return;
    Object.assign(plot, { painted: text, axes: "" });
    if (!plot.figure.timeline) plot.sketch.replaceChildren();
    await window.Plotly.react(plot.canvas, figure.data, figure.layout, CONFIG);
    if (first) listen(plot);
  }

  /* `settings` are those that the figures were computed for. `extra` replaces the traces laid over other figures. */
  explorer.draw = async (figures, settings, extra, superseded) => {
    const touched = new Set([...Object.keys(figures), ...(extra ? Object.keys({ ...overlays, ...extra }) : [])]);
    if (extra) overlays = extra;
    for (const [name, figure] of Object.entries(figures)) {
      const plot = (plots[name] ??= build(name));
      const comparable = plot.figure?.columns[0] === figure.columns[0];
      const kept = comparable ? plot.figure.data.filter((trace) => figure.pending.includes(trace.legendgroup) && trace.x.length > 1) : [];
      figure.data.push(...kept.map((trace) => ({ ...trace, opacity: 0.2, hoverinfo: "skip", hovertemplate: "", outdated: true })));
      Object.assign(plot, { figure, settings });
    }
    await Promise.all([...touched].filter((name) => plots[name]).map((name) => paint(plots[name], superseded)));
  };

  explorer.repaint = () => {
    screenLook = null;
    Object.values(plots).forEach((plot) => paint(Object.assign(plot, { axes: "" })));
  };

  /* After a drag, the plots in this part of the page are drawn in full, on their own axes. */
  explorer.rest = (part) => {
    if (!explorer.dragging) Object.values(plots).forEach((plot) => plot.steady && part.contains(plot.frame) && paint(plot));
  };

  explorer.commands.unzoom = ({ name }) => zoom(plots[name]);
  explorer.commands.toggleCurve = ({ name, group }) => {
    const { hide } = viewOf(plots[name]);
    remember(name, { hide: hide.includes(group) ? hide.filter((each) => each !== group) : [...hide, group] });
  };
  explorer.watch(["plots", "detect_times", "detect_band", "detect_task"], explorer.repaint);
})(window.explorer);
