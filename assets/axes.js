/* Steady axes for a drag. An axis stays as it is while that shows the curves well. It jumps, with room to
   spare, when a curve would be cut off or would shrink to a sliver. */
{
  const SLIVER = 0.2;
  const PADDING = 0.06;

  /** The part of an axis that a figure needs on show, in the units of Plotly's ranges.
   * @param {Styled} figure @param {Side} side @returns {Span} */
  const needed = ({ data, layout }, side) => {
    const { range, rangemode, type } = layout[`${side}axis`];
    if (range?.every(Number.isFinite)) return range;
    const traces = data.filter((trace) => trace.visible !== false);
    const isGrounded = rangemode === "tozero" || (side === "y" && traces.some((trace) => trace.type === "bar" || trace.fill));
    const ends = (layout.shapes ?? []).flatMap((shape) => (shape[`${side}ref`] ? [] : [shape[`${side}0`], shape[`${side}1`]]));
    const values = [...traces.flatMap((trace) => trace[side]), ...ends, isGrounded ? 0 : null].map((value) => Number(value ?? NaN));
    const places = (type === "log" ? values.map(Math.log10) : values).filter(Number.isFinite);
    return [range?.[0] ?? Math.min(...places), range?.[1] ?? Math.max(...places)];
  };

  explorer.steadyAxis = (figure, side, shown) => {
    const axis = figure.layout[`${side}axis`];
    // Ticks with words of their own mark something, so they must keep up.
    const [before, now] = [shown, axis].map(({ type, title, ticktext, tickvals }) => JSON.stringify([type, title.text, ticktext, ticktext && tickvals]));
    if (!shown.range || before !== now || axis.type === "category") return axis;
    const [[low, high], [bottom, top]] = [needed(figure, side), shown.range];
    const [span, slack, linear] = [high - low, 1e-9 * (top - bottom), axis.type === "linear"];
    const [under, over] = [low < bottom - slack, high > top + slack];
    if (!under && !over && (span >= SLIVER * (top - bottom) || !span)) return { ...shown, autorange: false };
    if (!(span > 0)) return axis;
    /** Curves on both sides of 0 grow both ways. @param {boolean} outgrown */
    const room = (outgrown) => span * (linear && Math.min(-low, high) > 0.1 * span && (under || over) ? 0.75 : outgrown ? (linear ? 2.5 : 0.5) : axis.range ? 0 : PADDING);
    // The room never suggests that a quantity might change its sign.
    const start = linear && low >= 0 ? Math.max(low - room(under), 0) : low - room(under);
    const end = linear && high <= 0 ? Math.min(high + room(over), 0) : high + room(over);
    const isWider = end - start > 1.5 * span && typeof axis.dtick === "number";
    return { ...axis, range: [start, end], ...(isWider && { dtick: 2 * Number(axis.dtick) }) };
  };
}
