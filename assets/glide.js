/* Moving what a plot already shows, several times faster than Plotly.react can.

   This reaches past Plotly's public interface: it hands new coordinates to Plotly's own code for lines, markers
   and bars, and skips defaults, axes and margins. So it serves only during a drag, and declines whatever else has
   changed. tests/browser/test_drag.py compares its drawing with Plotly's. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const SIDES = /** @type {const} */ (["x", "y"]);
  const ARRAYS = /** @type {const} */ (["array", "arrayminus"]);
  const CORNERS = ["x0", "x1", "y0", "y1"];
  /** A trace's coordinates, and what only a hover or our own legend shows. */
  const MOVING = ["x", "y", "width", "name", "meta", "tag", "customdata", "hovertext", "hovertemplate", "text"];
  /** Where each label stood when Plotly drew it. @type {WeakMap<Element, number[]>} */
  const origins = new WeakMap();

  /** @param {Trace} trace */
  const canMove = (trace) => trace.type === "bar" || ((trace.type ?? "scatter") === "scatter" && Boolean(trace.mode));

  /** The same, with only the kind of each named value left. Plotly treats an empty array as no trace at all.
   * @param {object | undefined} source @param {readonly string[]} keys */
  const blanked = (source, keys) =>
    source &&
    Object.fromEntries(
      Object.entries(source).map(([key, value]) => [key, !keys.includes(key) ? value : [Array.isArray(value) ? value.length > 0 : typeof value]]),
    );

  /** Text that Plotly sets as it is, in one piece.
   * @param {Shape} shape */
  const hasPlainLabel = ({ label }) => /^[^<&$\n]+$/.test(label?.text ?? "");

  /** @param {Shape} shape */
  const outline = (shape) => ({ ...blanked(shape, CORNERS), label: blanked(shape.label, hasPlainLabel(shape) ? ["text"] : []) });

  explorer.structure = ({ data, layout }) =>
    JSON.stringify([
      data.map((trace) =>
        canMove(trace) ? { ...blanked(trace, MOVING), error_x: blanked(trace.error_x, ARRAYS), error_y: blanked(trace.error_y, ARRAYS) } : trace,
      ),
      {
        ...explorer.unscaled(layout),
        shapes: layout.shapes?.map((shape) => (["line", "rect"].includes(shape.type) ? outline(shape) : shape)),
        annotations: layout.annotations?.map((note) => blanked(note, SIDES.filter((side) => (note[`${side}ref`] ?? side) === side))),
      },
    ]);

  /** @param {Internals} plot @param {Trace} trace @param {number} at */
  const recalculate = (plot, trace, at) => {
    const full = plot._fullData[at];
    for (const key of MOVING) if (key in trace) plot.data[at][key] = full[key] = trace[key];
    if (full.visible !== true) return;
    full._length = Math.min(trace.x.length, trace.y.length);
    const points = full._module.calc(plot, full);
    Object.assign(points[0], { t: points[0].t ?? {}, trace: full });
    plot.calcdata[at] = points;
  };

  /** @param {Internals} plot @param {Trace} trace @param {number} at */
  const placeErrorBars = (plot, trace, at) => {
    for (const side of SIDES) {
      const bars = trace[`error_${side}`];
      if (!bars?.array) continue;
      plot.data[at][`error_${side}`] = bars;
      plot.calcdata[at].forEach((point, index) => {
        const [centre, below, above] = [point[side], (bars.arrayminus ?? bars.array)?.[index], bars.array?.[index]];
        if (centre !== undefined) Object.assign(point, { [`${side}s`]: centre - (below ?? 0), [`${side}h`]: centre + (above ?? 0) });
      });
    }
  };

  /** @param {Internals} plot @param {Trace[]} data */
  const moveTraces = (plot, data) => {
    const moving = [...data.entries()].filter(([, trace]) => canMove(trace));
    for (const [at, trace] of moving) recalculate(plot, trace, at);
    const drawn = moving.map(([at]) => plot._fullData[at]).filter((full) => full.visible === true);
    const kinds = new Set(drawn.map((full) => full._module));
    const subplots = Object.values(plot._fullLayout._plots);
    for (const kind of kinds) for (const subplot of subplots) kind.crossTraceCalc(plot, subplot);
    for (const [at, trace] of moving) placeErrorBars(plot, trace, at);
    for (const kind of kinds) {
      for (const subplot of subplots) {
        const here = drawn.filter((full) => full._module === kind && `${full.xaxis}${full.yaxis}` === subplot.id);
        const points = here.map((full) => plot.calcdata[full.index]);
        if (here.length) kind.plot(plot, subplot, points, subplot.plot.selectAll(`g.${kind.name}layer`));
      }
    }
    // Only what has just been made lacks its style.
    if (plot.querySelector(".trace :is(path:not([style*=stroke-width]), text)")) for (const kind of kinds) kind.style(plot);
  };

  /** @param {Internals} plot @param {Side} side @param {string} reference @param {number} value */
  const pixel = ({ _fullLayout: layout }, side, reference, value) => {
    const { l, t, w, h } = layout._size;
    if (reference === "paper") return side === "x" ? l + w * value : t + h * (1 - value);
    const [id, domain] = reference.split(" ");
    const axis = layout[/** @type {AxisName} */ (id.replace(side, `${side}axis`))];
    return axis._offset + (domain ? axis._length * (side === "x" ? value : 1 - value) : axis.d2p(value));
  };

  /** A label can follow only if all that it belongs to moves as one.
   * @param {Element} label @param {number[]} before @param {number[]} now Points as x, y, x, y… */
  const follow = (label, before, now) => {
    const origin = origins.get(label) ?? before;
    const shifts = now.map((place, at) => place - origin[at]);
    origins.set(label, origin);
    if (!shifts.every((shift, at) => Math.abs(shift - shifts[at % 2]) < 0.01)) return false;
    label.setAttribute("transform", `translate(${shifts[0]},${shifts[1]})`);
    return true;
  };

  /** @param {Internals} plot @param {Shape} shape @param {number} at */
  const moveShape = (plot, shape, at) => {
    if (!["line", "rect"].includes(shape.type)) return true;
    const full = plot._fullLayout.shapes[at];
    const corners = () => /** @type {const} */ ([0, 1]).flatMap((end) => SIDES.map((side) => pixel(plot, side, full[`${side}ref`], full[`${side}${end}`])));
    const before = corners();
    Object.assign(full, { x0: shape.x0, x1: shape.x1, y0: shape.y0, y1: shape.y1 });
    const now = corners();
    const [x0, y0, x1, y1] = now;
    const group = plot.querySelector(`.shape-group[data-index="${at}"]:has(path)`);
    if (!group || !now.every(Number.isFinite)) return false;
    group.querySelector("path")?.setAttribute("d", shape.type === "line" ? `M${x0},${y0}L${x1},${y1}` : `M${x0},${y0}H${x1}V${y1}H${x0}Z`);
    const label = group.querySelector(".shape-label");
    if (shape.label && hasPlainLabel(shape)) label?.querySelector("text")?.replaceChildren(shape.label.text);
    return !label || follow(label, before, now);
  };

  /** @param {Internals} plot @param {Annotation} note @param {number} at */
  const moveAnnotation = (plot, note, at) => {
    const full = plot._fullLayout.annotations[at];
    /** @param {Annotation} where */
    const place = (where) => SIDES.map((side) => (full[`${side}ref`] === side ? plot._fullLayout[`${side}axis`].r2p(where[side]) : 0));
    const [before, now] = [place(full), place(note)];
    Object.assign(full, { x: note.x, y: note.y });
    // Plotly leaves out a label whose point is off the axes.
    const isInside = SIDES.every((side, index) => now[index] >= 0 && now[index] <= plot._fullLayout[`${side}axis`]._length);
    const label = plot.querySelector(`.annotation[data-index="${at}"]:has(text)`);
    return label ? isInside && follow(label, before, now) : !isInside;
  };

  explorer.glide = (canvas, { data, layout }) => {
    const plot = /** @type {Internals} */ (canvas);
    const isUnusual = data.some((trace) => trace.zorder || trace.stackgroup || SIDES.some((side) => trace[`error_${side}`] && !trace[`error_${side}`]?.array));
    if (isUnusual || !explorer.hasRanges(layout, canvas.layout)) return false;
    if (!(layout.shapes ?? []).every((shape, at) => moveShape(plot, shape, at))) return false;
    if (!(layout.annotations ?? []).every((note, at) => moveAnnotation(plot, note, at))) return false;
    moveTraces(plot, data);
    return true;
  };
}
