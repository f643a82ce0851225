/* The listed bursts as boxes on the spectrogram. They are traces of its figure, so a saved plot has them.
   Their numbers and the selection lie over the plot, so choosing another burst redraws nothing. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  /** Boxes that fall on the same cells of a grid this fine are drawn once. */
  const GRID = { columns: 1500, rows: 400 };
  const LOOK = { listed: true, hoverinfo: "skip" };
  const MOST_NUMBERED = 40;
  /** How near a box a click may fall, and how far apart numbers must be, in pixels. */
  const REACH = 10;
  const APART = { x: 22, y: 18 };
  /** @type {HTMLElement | undefined} */
  let layer;
  let drawn = "";

  /** A row's box in the axes' units. An event has no band, and takes the whole height.
   * @param {Listing} listing @param {number} at @param {Span} band @returns {Box} */
  const boxOf = ({ start, stop, low, high, rate }, at, band) => ({
    at,
    times: [start[at] / (rate ?? 1), stop[at] / (rate ?? 1)],
    band: low && high ? [low[at], high[at]] : band,
  });

  /** The list may come before the spectrogram, which knows the recording's length too.
   * @param {Listing} listing @returns {Span} */
  const timesOnShow = ({ samples, rate }) => (explorer.state.detect_times ? explorer.timeline.shown() : [0, samples / (rate ?? 1)]);

  /** The boxes in the time on show. Of a detector's events, only the new ones get one.
   * @param {Listing} listing @param {Span} band */
  const boxesOnShow = (listing, band) => {
    const [first, last] = timesOnShow(listing);
    const boxes = listing.start.map((_, at) => boxOf(listing, at, band));
    return boxes.filter(({ at, times }) => times[1] > first && times[0] < last && (listing.isNew?.[at] ?? true));
  };

  /** @param {Listing} listing @param {Span} band @param {string} name @param {number} width @returns {Trace} */
  const outlines = (listing, band, name, width) => {
    const [first, last] = timesOnShow(listing);
    /** @param {Box} box */
    const cells = (box) => [...box.times.map((time) => (GRID.columns * time) / (last - first)), ...box.band.map((edge) => (GRID.rows * edge) / (band[1] - band[0]))].map(Math.round).join();
    const boxes = [...new Map(boxesOnShow(listing, band).map((box) => [cells(box), box])).values()];
    return {
      ...LOOK,
      name,
      legendgroup: name === "Pulses" ? "pulses" : "boxes",
      mode: "lines",
      x: boxes.flatMap(({ times: [a, b] }) => [a, b, b, a, a, null]),
      y: boxes.flatMap(({ band: [a, b] }) => [a, a, b, b, a, null]),
      line: { color: `var(--${listing.colour})`, width: boxes.length > 200 ? width / 2 : width, dash: "solid", simplify: false },
    };
  };

  /** @param {Listing} listing @param {Span} band @returns {Trace[]} */
  const tracesOf = (listing, band) => {
    const [first, last] = timesOnShow(listing);
    const traces = [outlines(listing, band, listing.kind === "burst" ? "Bursts" : "New events", 1.5)];
    if (listing.parts) traces.push(outlines({ ...listing, ...listing.parts }, band, "Pulses", 0.6));
    const carriers = (listing.carriers ?? []).filter(({ times }) => times[1] > first && times[0] < last);
    const marker = { color: "var(--ink)", size: 9, symbol: "triangle-right" };
    const places = { x: carriers.map(({ times }) => Math.max(times[0], first)), y: carriers.map(({ frequency }) => frequency) };
    traces.push({ ...LOOK, ...places, name: "Steady carriers", legendgroup: "carriers", mode: "markers", marker, cliponaxis: false });
    return traces.filter(({ x }) => x.length);
  };

  explorer.addBoxes = (figure) => {
    const listing = explorer.listing.shown();
    const traces = listing ? tracesOf(listing, figure.layout.yaxis.range ?? [0, 1]) : [];
    figure.data = [...figure.data.filter((trace) => !trace.listed), ...traces];
    const before = drawn;
    drawn = JSON.stringify([traces, listing?.kind]);
    return drawn !== before;
  };

  explorer.drawBoxes = () => {
    const plot = explorer.plots.spectrogram;
    if (plot && explorer.addBoxes(plot.figure)) explorer.repaint();
    explorer.markSelected();
  };

  /** The whole band, and a function that gives a box's sides in pixels within the plot's area. */
  const geometry = () => {
    const plot = explorer.plots.spectrogram;
    const band = plot.figure.layout.yaxis.range ?? [0, 1];
    const [first, last] = explorer.timeline.shown();
    const [bottom, top] = explorer.timeline.view(plot).y ?? band;
    const { clientWidth = 0, clientHeight = 0 } = layer ?? {};
    /** @param {Box} box */
    const sides = (box) => {
      const [left, right] = box.times.map((time) => Math.min(Math.max((time - first) / (last - first), -0.1), 1.1) * clientWidth);
      const [lower, upper] = box.band.map((edge) => Math.min(Math.max((top - edge) / (top - bottom), -0.1), 1.1) * clientHeight);
      return { left, right, lower, upper };
    };
    return { band, sides };
  };

  explorer.markSelected = () => {
    const listing = explorer.listing.shown();
    layer?.replaceChildren();
    if (!layer || !listing) return;
    const { band, sides } = geometry();
    const selected = explorer.listing.selected();
    const boxes = boxesOnShow(listing, band);
    const numbered = boxes.length > MOST_NUMBERED ? [] : boxes.filter(({ at }) => at !== selected);
    /** @type {{ left: number, upper: number }[]} */
    const taken = [];
    layer.style.setProperty("--colour", `var(--${listing.colour})`);
    for (const box of selected < 0 ? numbered : [boxOf(listing, selected, band), ...numbered]) {
      const { left, right, lower, upper } = sides(box);
      if (taken.some((each) => Math.abs(each.left - left) < APART.x && Math.abs(each.upper - upper) < APART.y)) continue;
      if (right < 0 || left > layer.clientWidth || lower < 0 || upper > layer.clientHeight) continue;
      taken.push({ left, upper });
      const mark = layer.appendChild(document.createElement("div"));
      mark.classList.toggle("selected", box.at === selected);
      // A number lies over its box, or beside it where the box reaches the top.
      if (upper < 1.3 * APART.y) mark.classList.add(right > layer.clientWidth - 2 * APART.x ? "before" : "after");
      Object.assign(mark.style, { left: `${left}px`, top: `${Math.max(upper, 0)}px`, width: `${right - left}px`, height: `${lower - Math.max(upper, 0)}px` });
      mark.appendChild(document.createElement("span")).textContent = (box.at + 1).toLocaleString("en");
    }
  };

  /** Selects the box under a click: the smallest, where several are. @param {MouseEvent} event */
  const onClick = ({ clientX, clientY }) => {
    const listing = explorer.listing.shown();
    if (!layer || !listing) return;
    const { band, sides } = geometry();
    const corner = layer.getBoundingClientRect();
    const [x, y] = [clientX - corner.left, clientY - corner.top];
    const near = boxesOnShow(listing, band).map((box) => {
      const { left, right, lower, upper } = sides(box);
      return { at: box.at, distance: Math.max(left - x, x - right, upper - y, y - lower, 0), area: (right - left) * (lower - upper) };
    });
    const [nearest] = near.filter(({ distance }) => distance <= REACH).sort((a, b) => a.distance - b.distance || a.area - b.area);
    if (nearest) explorer.listing.select(nearest.at, false);
  };

  explorer.placeBoxes = ({ canvas }, { l, r, t, b }) => {
    if (!layer) {
      layer = Object.assign(document.createElement("div"), { className: "boxes", ariaHidden: "true" });
      canvas.after(layer);
      canvas.addEventListener("click", onClick);
    }
    layer.style.inset = [t, r, b, l].map((side) => `${Math.round(side)}px`).join(" ");
    explorer.markSelected();
  };

  // This script loads before plots.js, so the boxes for a new zoom are ready when that redraws the plot.
  document.addEventListener("settings", ({ detail }) => {
    if (detail.includes("detect_times") && explorer.plots.spectrogram) explorer.addBoxes(explorer.plots.spectrogram.figure);
  });
}
