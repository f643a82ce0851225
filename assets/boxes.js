/* The listed bursts as boxes on the spectrogram. They are traces of its figure, so a saved plot has them.
   Their numbers and the selection lie over the plot, so choosing another burst redraws nothing. */
{
  const { clamp, element } = explorer;
  /** Boxes that fall on the same cells of a grid this fine are drawn once. */
  const GRID = { columns: 1500, rows: 400 };
  const MOST_NUMBERED = 40;
  /** How near a box a click may fall, and how far apart numbers must be, in pixels. */
  const REACH = 10;
  const APART = { x: 22, y: 18 };

  /** @returns {Span} */
  const wholeBand = () => explorer.plots.spectrogram.figure.layout.yaxis.range ?? [0, 1];

  /** The boxes in the time on show, in the axes' units. Of a detector's events, only the new ones and the row `also`
   * get one. An event has no band, and takes the whole height. @param {Listing} listing @returns {Box[]} */
  const boxesOnShow = ({ start, stop, low, high, rate, isNew }, also = -1) => {
    const [[first, last], band] = [explorer.timeline.shown(), wholeBand()];
    const boxes = start.map((_, at) => ({ at, times: [start[at] / (rate ?? 1), stop[at] / (rate ?? 1)], band: low && high ? [low[at], high[at]] : band }));
    return boxes.filter(({ at, times }) => times[1] > first && times[0] < last && (at === also || (isNew?.[at] ?? true)));
  };

  /** @param {Listing} listing @param {string} name @param {string} legendgroup @param {number} width @returns {Trace} */
  const outlines = (listing, name, legendgroup, width) => {
    const [[first, last], [bottom, top]] = [explorer.timeline.shown(), wholeBand()];
    /** @param {Box} box */
    const cells = (box) => [...box.times.map((time) => (GRID.columns * time) / (last - first)), ...box.band.map((edge) => (GRID.rows * edge) / (top - bottom))].map(Math.round).join();
    const boxes = [...new Map(boxesOnShow(listing).map((box) => [cells(box), box])).values()];
    const x = boxes.flatMap(({ times: [a, b] }) => [a, b, b, a, a, null]);
    const y = boxes.flatMap(({ band: [a, b] }) => [a, a, b, b, a, null]);
    const line = { color: `var(--${listing.colour})`, width: boxes.length > 200 ? width / 2 : width, dash: "solid", simplify: false };
    return { name, legendgroup, mode: "lines", x, y, line, hoverinfo: "skip" };
  };

  explorer.boxes = () => {
    const listing = explorer.listing.shown();
    if (!listing || !explorer.plots.spectrogram) return [];
    const [first, last] = explorer.timeline.shown();
    const traces = [outlines(listing, listing.kind === "burst" ? "Bursts" : "New events", "boxes", 1.5)];
    if (listing.parts) traces.push(outlines({ ...listing, ...listing.parts }, "Pulses", "pulses", 0.6));
    const carriers = (listing.carriers ?? []).filter(({ times }) => times[1] > first && times[0] < last);
    const marker = { color: "var(--ink)", size: 9, symbol: "triangle-right" };
    const places = { x: carriers.map(({ times }) => Math.max(times[0], first)), y: carriers.map(({ frequency }) => frequency) };
    traces.push({ ...places, name: "Steady carriers", legendgroup: "carriers", mode: "markers", marker, hoverinfo: "skip", cliponaxis: false });
    return traces.filter(({ x }) => x.length);
  };

  /** The boxes in sight, the selected one included, with their sides in pixels within the plot's area. */
  const placed = () => {
    const [listing, plot] = [explorer.listing.shown(), explorer.plots.spectrogram];
    const { x: [first, last] = explorer.timeline.shown(), y: [bottom, top] = wholeBand() } = explorer.timeline.view(plot);
    const boxes = listing ? boxesOnShow(listing, explorer.listing.selected()).filter(({ band }) => band[1] >= bottom && band[0] <= top) : [];
    return boxes.map(({ at, times, band }) => {
      const [left, right] = times.map((time) => clamp((time - first) / (last - first), -0.1, 1.1) * plot.area.width);
      const [lower, upper] = band.map((edge) => clamp((top - edge) / (top - bottom), 0, 1.1) * plot.area.height);
      return { at, left, right, lower, upper };
    });
  };

  explorer.boxNumbers = ({ width }) => {
    const [boxes, selected] = [placed(), explorer.listing.selected()];
    const numbered = boxes.filter(({ at }) => at === selected);
    for (const box of boxes.length > MOST_NUMBERED ? [] : boxes) {
      if (numbered.every(({ left, upper }) => Math.abs(box.left - left) >= APART.x || Math.abs(box.upper - upper) >= APART.y)) numbered.push(box);
    }
    return numbered.map(({ at, left, right, lower, upper }) => {
      // A number lies over its box, or beside it where the box reaches the top.
      const side = upper >= 1.3 * APART.y ? "" : right > width - 2 * APART.x ? "before" : "after";
      const style = `left: ${left}px; top: ${upper}px; width: ${right - left}px; height: ${lower - upper}px; --colour: var(--${explorer.listing.shown()?.colour})`;
      return element("div", { class: at === selected ? `selected ${side}` : side, style }, element("span", {}, (at + 1).toLocaleString("en")));
    });
  };

  // A click selects the box under it: the smallest, where several are.
  explorer.on("click", '[data-plot="spectrogram"] .canvas', ({ clientX, clientY }) => {
    const corner = explorer.all(".boxes")[0].getBoundingClientRect();
    const [x, y] = [clientX - corner.left, clientY - corner.top];
    const near = placed().map(({ at, left, right, lower, upper }) => ({ at, distance: Math.max(left - x, x - right, upper - y, y - lower, 0), area: (right - left) * (lower - upper) }));
    const [nearest] = near.filter(({ distance }) => distance <= REACH).sort((a, b) => a.distance - b.distance || a.area - b.area);
    if (nearest) explorer.listing.select(nearest.at, false);
  });
}
