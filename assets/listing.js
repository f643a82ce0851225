/* The list beside the spectrogram: every burst, or every event of a detector. Only the rows in sight are in
   the page, so it is as quick with 10,000 rows as with ten. See layouts/views/detect/listing.py. */
{
  const { clamp, element } = explorer;
  const SPARE_ROWS = 4;
  const PHONE = 760;
  /** The fewest samples that are shown on each side of a burst. */
  const LEAST_ROOM = 256;
  /** The last answer of each lane that makes a list, for the recording on show. @type {Record<string, Listing>} */
  let listings = {};
  /** @type {Listing | undefined} */
  let shown;
  /** @type {Column[]} */
  let columns = [];
  /** The rows' indices, as sorted. @type {number[]} */
  let order = [];
  let sorting = { key: "start", descending: false };
  let selected = -1;
  /** The first row is selected from the start. "Next" goes to it before it goes on. */
  let isVisited = false;

  /** @param {string} selector */
  const part = (selector) => explorer.all(`.listing ${selector}`)[0];
  const lane = () => (explorer.state.detect_task === "weaker" ? "detect_scan" : "detect_bursts");

  /** @param {number} places @returns {(value: number) => string} */
  const fixed = (places) => {
    const digits = clamp(places, 0, 12);
    const format = new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
    return (value) => format.format(value).replace(/^-(?=.*[1-9])/, "−").replace(/^-/, "");
  };
  /** The decimal places that show a step of this size. @param {number} step */
  const placesFor = (step) => -Math.floor(Math.log10(step) + 1e-9);
  const whole = fixed(0);

  /** @param {Listing} listing @returns {Column[]} */
  const columnsOf = ({ rate, samples, start, stop, low, high, level, isNew, band, unit }) => {
    const perSample = 1 / (rate ?? 1);
    const lengths = start.map((first, at) => (stop[at] - first) * perSample);
    const usual = Float64Array.from(lengths).sort()[lengths.length >> 1] ?? 1;
    const [scale, lengthUnit] = !rate ? [1, "samples"] : usual >= 1 ? [1, "s"] : usual >= 1e-4 ? [1e3, "ms"] : [1e6, "µs"];
    const startPlaces = placesFor(Math.max(Math.min((samples * perSample) / 1000, usual), perSample));
    /** @type {Column[]} */
    const made = [
      { key: "start", title: "Start", unit: rate ? "s" : "samples", values: start.map((first) => first * perSample), text: fixed(startPlaces) },
      { key: "length", title: "Length", unit: lengthUnit, values: lengths.map((each) => each * scale), text: fixed(rate ? placesFor((usual * scale) / 10) : 0) },
    ];
    if (low && high) {
      const text = fixed(placesFor(band / 200));
      const short = unit.replace("cycles/sample", "cycles");
      made.push({ key: "centre", title: "Centre", unit: short, values: low.map((edge, at) => (edge + high[at]) / 2), text });
      made.push({ key: "width", title: "Width", unit: short, values: low.map((edge, at) => high[at] - edge), text });
    }
    made.push({ key: "level", title: low ? "SNR" : "Peak", unit: "dB", values: level, text: fixed(1) });
    if (isNew) made.push({ key: "new", title: "Found", unit: "", values: isNew.map(Number), text: (value) => (value ? "New" : "In a burst") });
    return made;
  };

  const sort = () => {
    const column = columns.find(({ key }) => key === sorting.key);
    if (shown && !column) sorting = { key: "start", descending: false };
    const { values = [] } = column ?? columns[0] ?? {};
    const sign = sorting.descending ? -1 : 1;
    order = values.map((_, at) => at).sort((a, b) => sign * (values[a] - values[b]) || a - b);
  };

  /** @param {Column} column */
  const headingOf = ({ key, title, unit }) => {
    const direction = key !== sorting.key ? null : sorting.descending ? "descending" : "ascending";
    const button = element("button", { "data-do": "sortListing", "data-key": key, title: `Sort by ${title}` }, `${title} `, element("small", {}, unit || "\u00a0"));
    return element("th", { scope: "col", "aria-sort": direction }, button);
  };

  /** The stylesheet fixes it, in rem. */
  const rowHeight = () =>
    Number.parseFloat(getComputedStyle(part("table")).getPropertyValue("--row")) * Number.parseFloat(getComputedStyle(document.documentElement).fontSize);

  /** @param {number} at @param {number} place */
  const rowOf = (at, place) => {
    const cells = columns.map(({ key, values, text }) => element("td", { class: key !== "new" ? null : values[at] ? "new" : "known" }, text(values[at])));
    const wiring = { "aria-rowindex": place + 2, "aria-current": at === selected, "data-do": "showListed", "data-at": at };
    return element("tr", wiring, element("th", { scope: "row" }, whole(at + 1)), cells);
  };

  const drawRows = () => {
    const height = rowHeight();
    const count = Math.ceil(innerHeight / height) + 2 * SPARE_ROWS;
    const first = Math.max(Math.min(Math.floor(part(".rows").scrollTop / height) - SPARE_ROWS, order.length - count), 0);
    const rows = order.slice(first, first + count).map((at, step) => rowOf(at, first + step));
    const [above, below] = [first, order.length - first - rows.length].map((skipped) => element("tr", { class: "spacer", "aria-hidden": true, style: `height: ${skipped * height}px` }));
    explorer.patch(part("thead tr"), [element("th", { scope: "col" }, "No."), columns.map(headingOf)]);
    explorer.patch(part("tbody"), [above, rows, below]);
    part("table").ariaRowCount = String(order.length + 1);
  };

  const scrollToSelected = () => {
    const rows = part(".rows");
    const height = rowHeight();
    const top = order.indexOf(selected) * height;
    const room = rows.clientHeight - part("thead").offsetHeight;
    rows.scrollTop = clamp(rows.scrollTop, top + height - room, top);
    drawRows();
  };

  /** The selected row's box, name and remark, and the buttons that act on it. */
  const describe = () => {
    explorer.timeline.overlay();
    part(".chosen").hidden = selected < 0;
    part(".empty").hidden = !shown || selected >= 0;
    if (!shown || selected < 0) return;
    const { kind, margin, pulses, quieting } = shown;
    part(".chosen strong").textContent = `${kind === "burst" ? "Burst" : "Event"} ${whole(selected + 1)} of ${whole(order.length)}`;
    const remarks = [
      pulses && pulses[selected] > 1 && `${whole(pulses[selected])} pulses`,
      quieting?.[selected] && "Lowers the noise",
      margin && `${fixed(1)(margin[selected])} dB over threshold`,
    ];
    part(".chosen small").textContent = remarks.filter(Boolean).join(" · ");
    explorer.offerExcerpt(shown, selected);
  };

  /** @param {number} at @param {boolean} zoom */
  const select = (at, zoom) => {
    if (!shown || !(at in shown.start)) return;
    [selected, isVisited] = [at, true];
    scrollToSelected();
    describe();
    if (!zoom || !explorer.plots.spectrogram) return;
    const { start, stop, rate } = shown;
    const room = Math.max(0.75 * (stop[at] - start[at]), LEAST_ROOM);
    explorer.timeline.zoom(explorer.plots.spectrogram, [(start[at] - room) / (rate ?? 1), (stop[at] + room) / (rate ?? 1)]);
  };

  /** Goes on by this many rows. @param {number} by @param {boolean} wraps */
  const step = (by, wraps) => {
    const place = order.indexOf(selected) + (isVisited || by !== 1 ? by : 0);
    select(order[wraps ? (place + order.length) % order.length : clamp(place, 0, order.length - 1)], true);
  };

  /** The row that holds the place of the one selected in the list before. @param {Listing} listing @param {Listing} [before] */
  const successor = ({ kind, start, stop, low, isNew }, before) => {
    if (isVisited && before?.kind === kind && selected >= 0) {
      const same = start.findIndex((first, at) => first === before.start[selected] && low?.[at] === before.low?.[selected]);
      const near = start.findIndex((first, at) => first < before.stop[selected] && stop[at] > before.start[selected]);
      if (near >= 0) return same >= 0 ? same : near;
    }
    isVisited = false;
    return start.length ? Math.max(isNew?.indexOf(true) ?? 0, 0) : -1;
  };

  const refresh = () => {
    const [before, boxes] = [shown, JSON.stringify(explorer.boxes())];
    shown = listings[lane()];
    document.querySelector(".view.detect")?.classList.toggle("unscanned", !shown);
    selected = shown ? successor(shown, before) : -1;
    columns = shown ? columnsOf(shown) : [];
    sort();
    drawRows();
    if (selected >= 0) scrollToSelected();
    describe();
    if (shown?.kind !== before?.kind || JSON.stringify(explorer.boxes()) !== boxes) explorer.repaint();
  };

  explorer.listing = {
    shown: () => shown,
    selected: () => selected,
    select,
    take: (name, { listing, figures }) => {
      if (figures.spectrogram) document.querySelector(".view.detect")?.classList.remove("unpictured");
      if (!listing) return;
      listings[name] = listing;
      if (name === lane()) refresh();
    },
  };

  explorer.commands.showListed = ({ at }) => select(Number(at), true);
  explorer.commands.stepListing = ({ by }) => step(Number(by), true);

  explorer.commands.sortListing = ({ key = "start" }) => {
    // The longest, widest and strongest are what people look for first.
    sorting = { key, descending: key === sorting.key ? !sorting.descending : key !== "start" && key !== "centre" };
    sort();
    if (!isVisited) selected = order[0] ?? -1;
    part(".rows").scrollTop = 0;
    drawRows();
    describe();
  };

  explorer.commands.findWeaker = async (_, button) => {
    if (!shown || button.ariaBusy) return;
    button.ariaBusy = "true";
    await explorer.act("detect", `weaker:${shown.start[selected]}:${shown.stop[selected]}`);
    button.ariaBusy = null;
    if (lane() !== "detect_scan") return;
    // The button has gone, and on a phone the result lies above where it was.
    part(".rows").focus({ preventScroll: true });
    document.querySelector("#detect-sentence")?.scrollIntoView({ block: "nearest" });
  };

  explorer.on("keydown", "*", (event, target) => {
    const { key } = event;
    if (explorer.state.view !== "detect" || event.altKey || event.ctrlKey || event.metaKey) return;
    if (target.closest("input:is([type=text], [type=number]), select, textarea, dialog")) return;
    const letter = { n: 1, p: -1 }[key.toLowerCase()];
    const inList = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: order.length, Home: -order.length }[key];
    const by = letter ?? (target.closest(".listing .rows") ? inList : undefined);
    if (!by) return;
    event.preventDefault();
    step(by, Boolean(letter));
  });

  explorer.watch(["recording"], () => ([listings, isVisited] = [{}, false]));
  explorer.watch(["recording", "detect_task"], refresh);
  explorer.watch(["view"], () => {
    if (explorer.ready) return;
    part(".rows").onscroll = window.onresize = drawRows;
    // On a phone the settings would cover the spectrogram, and the search does not need them.
    document.querySelector(".finder > details")?.toggleAttribute("open", innerWidth > PHONE);
  });
}
