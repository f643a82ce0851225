/* The noise and signal marks on the spectrogram. Each has a tab that moves it, and two edges that size it. */
{
  const { clamp, element } = explorer;
  const KINDS = /** @type {const} */ (["noise", "signal"]);
  const NAMES = { noise: "Noise", signal: "Signal" };
  /** Where a mark waits, as shares of the time on show, while nothing is proposed or chosen. */
  const WAITING = { noise: [0.15, 0.35], signal: [0.55, 0.7] };
  const GRIP = ".stretch [data-grip]";
  const FEWEST_SAMPLES = 128;
  /** Marks that are in the hand. They become settings when they are let go. @type {Partial<Record<StretchKind, Span>>} */
  let moving = {};
  /** Where the pointer took a mark, and where the mark then was. @type {{ x: number, span: Span } | undefined} */
  let held;

  const timeline = () => /** @type {Timeline} */ (explorer.plots.spectrogram.figure.timeline);

  /** @param {StretchKind} kind @returns {Span | undefined} */
  const chosen = (kind) => {
    const { proposed, end } = timeline();
    const ends = [explorer.state[`${kind}_from`], explorer.state[`${kind}_to`]].map((time) => (typeof time === "number" ? time : undefined));
    if (!proposed[kind] && ends.every((time) => time === undefined)) return undefined;
    return [ends[0] ?? proposed[kind]?.[0] ?? 0, Math.min(ends[1] ?? proposed[kind]?.[1] ?? end, end)];
  };

  /** @param {StretchKind} kind */
  const placed = (kind) => {
    const [low, high] = explorer.timeline.shown();
    return moving[kind] ?? chosen(kind) ?? /** @type {Span} */ (WAITING[kind].map((share) => low + share * (high - low)));
  };

  /** A time with the digits that the zoom can show. @param {number} time */
  const rounded = (time) => {
    const [low, high] = explorer.timeline.shown();
    const places = -Math.floor(Math.log10(Math.max((high - low) / 1000, timeline().tick)));
    return Number(time.toFixed(clamp(places, 0, 20)));
  };

  /** @param {StretchKind} kind */
  const markOf = (kind) => {
    const [low, high] = explorer.timeline.shown();
    const { end, unit, proposed } = timeline();
    for (const [side, name] of ["from", "to"].entries()) {
      const usual = proposed[kind]?.[side];
      explorer.all(`input[data-setting="${kind}_${name}"]`)[0].placeholder = usual === undefined ? "none" : String(Number(usual.toPrecision(7)));
    }
    const [left, right] = placed(kind).map((time) => (time - low) / (high - low));
    const [from, to] = placed(kind).map(rounded);
    const isSet = moving[kind] ?? chosen(kind);
    /** @param {string} name @param {string} words @param {number[]} times */
    const grip = (name, words, times) => {
      const spoken = { "aria-label": `${words} ${kind} stretch`, "aria-valuemin": 0, "aria-valuemax": end, "aria-valuenow": times[0], "aria-valuetext": `${times.join(" to ")} ${unit}` };
      return { role: "slider", tabindex: 0, "data-kind": kind, "data-grip": name, ...spoken };
    };
    const style = `left: ${100 * Math.max(left, 0)}%; right: ${100 * (1 - Math.min(right, 1))}%; --along: ${clamp((left + right) / 2, 0, 1)}`;
    return element(
      "div",
      { class: `stretch of-${kind} ${isSet ? "" : "waiting"}`, style, hidden: (right <= 0 || left >= 1) && !moving[kind] },
      element("div", { ...grip("start", "Start of the", [from]), class: left < 0 ? "beyond" : null }),
      element("div", { ...grip("whole", "The whole", [from, to]), title: "Drag to move it. Double-click to zoom in on it." }, isSet ? NAMES[kind] : `Drag to the ${kind}`),
      element("div", { ...grip("stop", "End of the", [to]), class: right > 1 ? "beyond" : null }),
    );
  };

  explorer.stretches = () => (timeline().isMarked ? KINDS.map(markOf) : []);

  /** @param {Span} span @param {string | undefined} grip @param {number} by @returns {Span} */
  const shifted = ([start, stop], grip, by) => {
    const { end, tick } = timeline();
    const least = FEWEST_SAMPLES * tick;
    if (grip === "start") return [Math.max(Math.min(rounded(start + by), stop - least), 0), stop];
    if (grip === "stop") return [start, Math.min(Math.max(rounded(stop + by), start + least), end)];
    const first = Math.max(Math.min(rounded(start + by), end - (stop - start)), 0);
    return [first, first + stop - start];
  };

  /** @param {StretchKind} kind @param {number[]} span */
  const settings = (kind, [start, stop]) => ({ [`${kind}_from`]: Number(start.toPrecision(12)), [`${kind}_to`]: Number(stop.toPrecision(12)) });

  /** @param {HTMLElement} grip */
  const kindOf = (grip) => /** @type {StretchKind} */ (grip.dataset.kind);

  /** @param {HTMLElement} grip @param {Span} span @param {number} share Of the time on show. */
  const shift = (grip, span, share) => {
    const [low, high] = explorer.timeline.shown();
    moving[kindOf(grip)] = shifted(span, grip.dataset.grip, share * (high - low));
    explorer.timeline.overlay();
  };

  /** @param {HTMLElement} grip @param {Span} [span] Without it, the mark goes back to where it was. */
  const letGo = (grip, span) => {
    [moving, held] = [{}, undefined];
    if (span) explorer.change(settings(kindOf(grip), span));
    explorer.timeline.overlay();
  };

  /** On a long recording a mark is too narrow to size until it is zoomed in on. @param {HTMLElement} grip */
  const closeIn = (grip) => {
    const [start, stop] = placed(kindOf(grip));
    explorer.timeline.zoom(explorer.plots.spectrogram, [2 * start - stop, 2 * stop - start]);
  };

  explorer.on("pointerdown", GRIP, ({ button, clientX, pointerId }, grip) => {
    if (button) return;
    held = { x: clientX, span: placed(kindOf(grip)) };
    grip.setPointerCapture(pointerId);
  });
  explorer.on("pointermove", GRIP, ({ clientX }, grip) => {
    if (held && (moving[kindOf(grip)] || Math.abs(clientX - held.x) > 1)) shift(grip, held.span, (clientX - held.x) / explorer.plots.spectrogram.area.width);
  });
  explorer.on("pointerup", GRIP, (_, grip) => letGo(grip, moving[kindOf(grip)]));
  explorer.on("pointercancel", GRIP, (_, grip) => letGo(grip));
  explorer.on("dblclick", GRIP, (_, grip) => closeIn(grip));
  explorer.on("keydown", GRIP, (event, grip) => {
    if (event.key === "Escape") letGo(grip);
    if (event.key === "Enter") closeIn(grip);
    const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 }[event.key];
    if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    shift(grip, placed(kindOf(grip)), step * (event.shiftKey ? 0.05 : 0.005));
  });
  for (const kind of /** @type {const} */ (["keyup", "focusout"])) explorer.on(kind, GRIP, (_, grip) => held || letGo(grip, moving[kindOf(grip)]));

  explorer.commands.markShown = (_, button) => explorer.change(settings(kindOf(button), explorer.timeline.shown().map(rounded)));
  explorer.watch(["noise_from", "noise_to", "signal_from", "signal_to"], () => explorer.timeline.overlay());
}
