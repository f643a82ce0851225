/* The list beside the spectrogram: every burst, or every event of a detector. Only the rows in sight are in
   the page, so it is as quick with 10,000 rows as with ten. See layouts/views/detect/listing.py. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const SPARE_ROWS = 8;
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
    const digits = Math.min(Math.max(places, 0), 12);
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
    if (!column) sorting = { key: "start", descending: false };
    const { values } = column ?? columns[0];
    const sign = sorting.descending ? -1 : 1;
    order = values.map((_, at) => at).sort((a, b) => sign * (values[a] - values[b]) || a - b);
    for (const heading of explorer.all("th[data-key]", part("thead"))) {
      const direction = sorting.descending ? "descending" : "ascending";
      heading.ariaSort = heading.dataset.key === sorting.key ? direction : null;
    }
  };

  const drawHeadings = () => {
    const row = part("thead tr");
    const names = JSON.stringify(columns.map(({ title, unit }) => [title, unit]));
    if (row.dataset.names === names) return;
    row.dataset.names = names;
    const headings = columns.map(({ key, title, unit }) => {
      const button = Object.assign(document.createElement("button"), { type: "button", title: `Sort by ${title}` });
      button.append(title, " ", Object.assign(document.createElement("small"), { textContent: unit || "\u00a0" }));
      Object.assign(button.dataset, { do: "sortListing", key });
      const heading = Object.assign(document.createElement("th"), { scope: "col" });
      heading.dataset.key = key;
      heading.append(button);
      return heading;
    });
    row.replaceChildren(Object.assign(document.createElement("th"), { scope: "col", textContent: "No." }), ...headings);
  };

  /** The stylesheet fixes it, in rem. */
  const rowHeight = () =>
    Number.parseFloat(getComputedStyle(part("table")).getPropertyValue("--row")) * Number.parseFloat(getComputedStyle(document.documentElement).fontSize);

  /** @param {number} at @param {number} place */
  const rowOf = (at, place) => {
    const row = Object.assign(document.createElement("tr"), { ariaRowIndex: String(place + 2), ariaCurrent: String(at === selected) });
    Object.assign(row.dataset, { do: "showListed", at });
    row.append(Object.assign(document.createElement("th"), { scope: "row", textContent: whole(at + 1) }));
    for (const { key, values, text } of columns) {
      const cell = Object.assign(row.insertCell(), { textContent: text(values[at]) });
      if (key === "new") cell.className = values[at] ? "new" : "known";
    }
    return row;
  };

  /** @param {number} height */
  const spacer = (height) => {
    const row = Object.assign(document.createElement("tr"), { ariaHidden: "true", className: "spacer" });
    row.style.height = `${height}px`;
    return row;
  };

  const drawRows = () => {
    const { scrollTop, clientHeight } = part(".rows");
    const height = rowHeight();
    const count = Math.ceil(clientHeight / height) + 2 * SPARE_ROWS;
    const first = Math.max(Math.min(Math.floor(scrollTop / height) - SPARE_ROWS, order.length - count), 0);
    const rows = order.slice(first, first + count).map((at, step) => rowOf(at, first + step));
    part("tbody").replaceChildren(spacer(first * height), ...rows, spacer((order.length - first - rows.length) * height));
  };

  const scrollToSelected = () => {
    const rows = part(".rows");
    const height = rowHeight();
    const top = order.indexOf(selected) * height;
    const room = rows.clientHeight - part("thead").offsetHeight;
    rows.scrollTop = Math.min(Math.max(rows.scrollTop, top + height - room), top);
    drawRows();
  };

  /** The selected row's name and remark, and the buttons that act on it. */
  const describe = () => {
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
    explorer.markSelected();
    if (!zoom || !explorer.plots.spectrogram) return;
    const { start, stop, rate } = shown;
    const room = Math.max(0.75 * (stop[at] - start[at]), LEAST_ROOM);
    explorer.timeline.zoom(explorer.plots.spectrogram, [(start[at] - room) / (rate ?? 1), (stop[at] + room) / (rate ?? 1)]);
  };

  /** Goes on by this many rows. @param {number} by @param {boolean} wraps */
  const step = (by, wraps) => {
    const place = order.indexOf(selected) + (isVisited || by !== 1 ? by : 0);
    select(order[wraps ? (place + order.length) % order.length : Math.min(Math.max(place, 0), order.length - 1)], true);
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
    const before = shown;
    shown = listings[lane()];
    document.querySelector(".view.detect")?.classList.toggle("unscanned", !shown);
    selected = shown ? successor(shown, before) : -1;
    order = [];
    if (shown) {
      columns = columnsOf(shown);
      drawHeadings();
      sort();
      part("table").ariaRowCount = String(order.length + 1);
    }
    drawRows();
    if (selected >= 0) scrollToSelected();
    describe();
    explorer.drawBoxes();
  };

  explorer.listing = {
    shown: () => shown,
    selected: () => selected,
    select,
    take: (name, listing) => {
      listings[name] = listing;
      if (name === lane()) refresh();
    },
  };

  explorer.commands ??= {};
  Object.assign(explorer.commands, {
    /** @type {Command} */
    showListed: ({ at }) => select(Number(at), true),
    /** @type {Command} */
    stepListing: ({ by }) => step(Number(by), true),
    /** @type {Command} */
    sortListing: ({ key = "start" }) => {
      // The longest, widest and strongest are what people look for first.
      sorting = { key, descending: key === sorting.key ? !sorting.descending : key !== "start" && key !== "centre" };
      sort();
      if (!isVisited) selected = order[0] ?? -1;
      part(".rows").scrollTop = 0;
      drawRows();
      describe();
      explorer.markSelected();
    },
    /** @type {Command} */
    findWeaker: async (_, button) => {
      if (!shown || button.ariaBusy) return;
      button.ariaBusy = "true";
      await explorer.act("detect", `weaker:${shown.start[selected]}:${shown.stop[selected]}`);
      button.ariaBusy = null;
      if (lane() !== "detect_scan") return;
      // The button has gone, and on a phone the result lies above where it was.
      part(".rows").focus({ preventScroll: true });
      document.querySelector("#detect-sentence")?.scrollIntoView({ block: "nearest" });
    },
  });

  document.addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (explorer.state.view !== "detect" || event.altKey || event.ctrlKey || event.metaKey || !(target instanceof Element)) return;
    if (target.closest("input:is([type=text], [type=number]), select, textarea, dialog")) return;
    const letter = { n: 1, p: -1 }[key.toLowerCase()];
    const inList = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: order.length, Home: -order.length }[key];
    const by = letter ?? (target.closest(".listing .rows") ? inList : undefined);
    if (!by) return;
    event.preventDefault();
    step(by, Boolean(letter));
  });

  document.addEventListener("settings", ({ detail }) => {
    if (detail.includes("recording")) [listings, isVisited] = [{}, false];
    if (detail.includes("recording") || detail.includes("detect_task")) refresh();
    if (detail.includes("view") && !part(".rows").onscroll) {
      part(".rows").onscroll = drawRows;
      new ResizeObserver(drawRows).observe(part(".rows"));
      // On a phone the settings would cover the spectrogram, and the search does not need them.
      document.querySelector(".finder > details")?.toggleAttribute("open", innerWidth > PHONE);
    }
  });
}
