/* Steady axes for a drag. An axis stays as it is while that shows the curves well. It jumps, with room to
   spare, when a curve would be cut off or would shrink to a sliver. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const SLIVER = 0.2;
  const PADDING = 0.06;
  /** What describes an axis's extent and the spacing of its ticks, and not what it measures. */
  const SCALE = ["range", "autorange", "dtick", "tick0", "tickformat", "minexponent", "minorloglabels"];

  /** @param {Layout} layout */
  const axisNames = (layout) => /** @type {AxisName[]} */ (Object.keys(layout).filter((key) => /^[xy]axis\d*$/.test(key)));

  /** @param {Axis} axis @param {boolean} scale */
  const entries = (axis, scale) => {
    // Ticks with words of their own mark something, so they must keep up.
    const keys = axis.ticktext ? SCALE : [...SCALE, "tickvals"];
    return Object.fromEntries(Object.entries(axis).filter(([key]) => keys.includes(key) === scale));
  };

  /** @param {Trace} trace @param {Side} side */
  const reached = (trace, side) => {
    const bars = trace[`error_${side}`];
    const values = (trace[side] ?? []).map((value) => Number(value ?? NaN));
    const ends = bars ? values.flatMap((value, at) => [value + (bars.array?.[at] ?? 0), value - ((bars.arrayminus ?? bars.array)?.[at] ?? 0)]) : values;
    const grounded = trace.type === "bar" ? side === (trace.orientation === "h" ? "x" : "y") : trace.fill === `tozero${side}`;
    return grounded ? [0, ...ends] : ends;
  };

  /** The part of an axis that a figure needs on show, in the units of Plotly's ranges.
   * @param {Styled} figure @param {AxisName} name @returns {Span} */
  const needed = ({ data, layout }, name) => {
    const { range, rangemode, type } = layout[name];
    if (range?.every(Number.isFinite)) return range;
    const side = /** @type {Side} */ (name[0]);
    const id = name.replace("axis", "");
    const traces = data.filter((trace) => trace.visible !== false && (trace[`${side}axis`] ?? side) === id);
    const shapes = (layout.shapes ?? []).filter((shape) => (shape[`${side}ref`] ?? side) === id);
    const values = [
      ...traces.flatMap((trace) => reached(trace, side)),
      ...shapes.flatMap((shape) => [shape[`${side}0`], shape[`${side}1`]]),
      rangemode === "tozero" ? 0 : NaN,
    ];
    const places = (type === "log" ? values.map(Math.log10) : values).filter(Number.isFinite);
    return [range?.[0] ?? places.reduce((a, b) => Math.min(a, b), Infinity), range?.[1] ?? places.reduce((a, b) => Math.max(a, b), -Infinity)];
  };

  /** @param {Axis} axis @param {Span} range @returns {Axis} */
  const widened = (axis, range) => ({
    ...axis,
    range,
    ...(typeof axis.dtick === "number" && { dtick: 2 * axis.dtick }),
    ...(axis.tickvals && !axis.ticktext && axis.type === "linear" && { tickvals: axis.tickvals.map((value) => 2 * value) }),
  });

  /** @param {Axis} axis @param {Axis} shown @param {Span} need @returns {Axis} */
  const steadied = (axis, shown, [low, high]) => {
    const [bottom, top] = shown.range ?? [NaN, NaN];
    const [span, slack] = [high - low, 1e-9 * (top - bottom)];
    const [under, over] = [low < bottom - slack, high > top + slack];
    if (!under && !over && (span >= SLIVER * (top - bottom) || span <= 0)) return { ...entries(axis, false), ...entries(shown, true), title: axis.title, type: axis.type, autorange: false };
    if (!(span > 0)) return axis;
    const linear = axis.type === "linear";
    /** @param {boolean} outgrown */
    const room = (outgrown) => span * (outgrown ? (linear ? 1 : 0.5) : axis.range ? 0 : PADDING);
    // The room never suggests that a quantity might change its sign.
    const start = linear && low >= 0 ? Math.max(low - room(under), 0) : low - room(under);
    const end = linear && high <= 0 ? Math.min(high + room(over), 0) : high + room(over);
    return end - start > 1.5 * span && !axis.tickvals ? widened(axis, [start, end]) : { ...axis, range: [start, end] };
  };

  explorer.steadyAxes = (figure, shown, zoomed) => {
    const layout = { ...figure.layout };
    /** @param {AxisName} name */
    const canStay = (name) => {
      const [axis, before] = [layout[name], shown[name]];
      const isSame = before?.range && before.type === axis.type && before.title?.text === axis.title?.text;
      const isReversed = [axis, before].some((each) => each?.range && (each.range[0] ?? NaN) > (each.range[1] ?? NaN));
      return isSame && !isReversed && ["linear", "log"].includes(axis.type);
    };
    for (const side of /** @type {const} */ (["x", "y"])) {
      const names = axisNames(layout).filter((name) => name[0] === side);
      const free = names.filter((name) => canStay(name) && !(zoomed[side] && name === `${side}axis`));
      // Axes whose ranges are all stated are lined up with each other, and would be false if one lagged.
      if (names.length > 1 && names.every((name) => layout[name].range)) continue;
      for (const name of free) layout[name] = steadied(layout[name], shown[name], needed(figure, name));
    }
    return layout;
  };
}
