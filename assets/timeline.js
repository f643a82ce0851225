/* The plots along a recording, which share one time axis. Their zoom is a setting, so it brings finer detail. */
{
  const { clamp, element } = explorer;
  const FEWEST_SAMPLES = 32;
  const NARROW = 560;
  const HEAVIEST = 1.75;
  const WHEEL_PAUSE = 60;
  /** How each button scales the time on show, and how far it shifts it. @type {Record<string, Span>} */
  const MOVES = { in: [0.5, 0], out: [2, 0], back: [1, -0.4], on: [1, 0.4] };
  let wheeled = 0;
  let wheelTimer = 0;

  const whole = () => (explorer.plots.spectrogram ?? explorer.plots.statistic)?.figure.timeline;

  /** @param {string} name */
  const range = (name) => (explorer.state[name] ? /** @type {Span} */ (String(explorer.state[name]).split(",").map(Number)) : undefined);

  /** A range as a setting: moved to lie within its limits, and empty if it covers them.
   * @param {Span | undefined} wanted @param {Span} limits @param {number} least */
  const within = (wanted, [first, last], least) => {
    if (!wanted) return "";
    const width = Math.max(Math.abs(wanted[1] - wanted[0]), least);
    if (!(width < 0.999 * (last - first))) return "";
    const start = clamp((wanted[0] + wanted[1] - width) / 2, first, last - width);
    return [start, start + width].map((end) => Number(end.toPrecision(11))).join();
  };

  /** @param {Span} [wanted] */
  const times = (wanted) => {
    const { end = 0, tick = 0 } = whole() ?? {};
    return within(wanted, [0, end], FEWEST_SAMPLES * tick);
  };

  /** @param {number} scale @param {number} shift @param {number} pivot Each as a share of the time on show. */
  const move = (scale, shift, pivot = 0.5) => {
    const [low, high] = explorer.timeline.shown();
    const start = low + (high - low) * (pivot * (1 - scale) + shift);
    explorer.change({ detect_times: times([start, start + scale * (high - low)]) });
  };

  explorer.timeline = {
    shown: () => range("detect_times") ?? [0, whole()?.end ?? 1],

    view: ({ name }) => ({ x: range("detect_times"), y: name === "spectrogram" ? range("detect_band") : undefined }),

    zoom: ({ name, figure }, x, y) => {
      const limits = figure.layout.yaxis.range ?? [0, 1];
      const band = name === "spectrogram" ? within(y, limits, (limits[1] - limits[0]) / 500) : x ? explorer.state.detect_band : "";
      explorer.change({ detect_times: times(x), detect_band: band });
    },

    frame: (plot, { data, layout }, { size, get }) => {
      const isNarrow = (plot.size?.width ?? 0) < Math.max(NARROW, 36 * size);
      // Lines are heavier on a projector, but these must not cover what they show.
      for (const { line } of data) if (line instanceof Object && "width" in line) line.width = Math.min(Number(line.width), HEAVIEST);
      Object.assign(layout.yaxis.title, { font: { size: Math.min(size, 14) } });
      const isAlone = explorer.listing.shown()?.kind !== "event";
      const isPicture = plot.name === "spectrogram";
      const margin = { l: (isNarrow ? 4.6 : 5.2) * size, r: (isNarrow ? 0.9 : 6.4) * size, t: 0.4 * size, b: 3.2 * size };
      layout.xaxis.range = range("detect_times") ?? [0, plot.figure.timeline?.end ?? 1];
      layout.yaxis.automargin = false;
      if (isPicture) {
        // The marks' tabs lie above and below it. The statistic's axis serves both, once there is one.
        if (explorer.state.detect_task === "weaker") {
          margin.t = margin.b = 1.9 * size;
          Object.assign(layout.xaxis, { showticklabels: isAlone, title: { text: "" } });
        }
        layout.xaxis.showline = false;
        data[0].showscale = !isNarrow;
        for (const label of layout.annotations ?? []) Object.assign(label, { font: { color: get("--yours"), size: 0.75 * Math.max(size, 14) } });
      }
      if (isNarrow) layout.annotations = [];
      Object.assign(layout, { margin: { ...margin, autoexpand: false } });
    },

    overlay: () => {
      const { area, sketch } = explorer.plots.spectrogram ?? {};
      if (!area) return;
      const style = `left: ${area.x}px; top: ${area.y}px; width: ${area.width}px; height: ${area.height}px; --tab: ${Math.round(area.y) - 2}px`;
      const numbers = element("div", { class: "boxes", style, "aria-hidden": true }, explorer.boxNumbers(area));
      explorer.patch(sketch, [numbers, element("div", { class: "stretches", style }, explorer.stretches())]);
    },
  };

  explorer.commands.searchShownBand = () => {
    const [low, high] = (range("detect_band") ?? []).map((edge) => String(Number(edge.toPrecision(4))));
    explorer.change({ find_low: low ?? "", find_high: high ?? "" });
  };

  explorer.commands.moveTimeline = (data) => move(...MOVES[data.move ?? ""]);

  /** Ctrl and the wheel, which is also how a touchpad reports a pinch. @param {WheelEvent} event */
  const onWheel = (event) => {
    const area = document.querySelector(".boxes")?.getBoundingClientRect();
    if (!event.ctrlKey || !area) return;
    event.preventDefault();
    wheeled += clamp(event.deltaY, -40, 40);
    wheelTimer ||= setTimeout(() => {
      move(Math.exp(wheeled / 100), 0, clamp((event.clientX - area.left) / area.width, 0, 1));
      wheeled = wheelTimer = 0;
    }, WHEEL_PAUSE);
  };

  explorer.on("pointerover", ".timeline", (_, card) => card.addEventListener("wheel", onWheel, { passive: false }));
  explorer.watch(["recording"], () => document.querySelector(".view.detect")?.classList.add("unpictured"));
}
