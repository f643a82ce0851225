/* The noise and signal marks on the spectrogram. Each has a tab that moves it, and two edges that size it. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const KINDS = /** @type {const} */ (["noise", "signal"]);
  const NAMES = { noise: "Noise", signal: "Signal" };
  /** Where a mark waits, as shares of the time on show, while nothing is proposed or chosen. */
  const WAITING = { noise: [0.15, 0.35], signal: [0.55, 0.7] };
  const GRIPS = { start: "Start of the", whole: "The whole", stop: "End of the" };
  const FEWEST_SAMPLES = 128;
  const KEY_PAUSE = 350;
  /** Marks that are in the hand. They become settings when they are let go. @type {Partial<Record<StretchKind, Span>>} */
  const moving = {};
  /** @type {HTMLElement | undefined} */
  let layer;
  let keyTimer = 0;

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
    return Number(time.toFixed(Math.min(Math.max(places, 0), 20)));
  };

  const draw = () => {
    if (!layer) return;
    const [low, high] = explorer.timeline.shown();
    const { end, unit, proposed, isMarked } = timeline();
    layer.hidden = !isMarked;
    for (const [at, kind] of KINDS.entries()) {
      const mark = /** @type {HTMLElement} */ (layer.children[at]);
      const span = placed(kind);
      const [left, right] = span.map((time) => (time - low) / (high - low));
      const isSet = Boolean(moving[kind] ?? chosen(kind));
      mark.hidden = (right <= 0 || left >= 1) && !moving[kind];
      mark.classList.toggle("waiting", !isSet);
      mark.style.left = `${100 * Math.max(left, 0)}%`;
      mark.style.right = `${100 * (1 - Math.min(right, 1))}%`;
      mark.style.setProperty("--along", String(Math.min(Math.max((left + right) / 2, 0), 1)));
      const [start, tab, stop] = explorer.all("[data-grip]", mark);
      tab.textContent = isSet ? NAMES[kind] : `Drag to the ${kind}`;
      start.classList.toggle("beyond", left < 0);
      stop.classList.toggle("beyond", right > 1);
      const [from, to] = span.map(rounded);
      const spoken = /** @type {const} */ ([[start, from, `${from}`], [tab, from, `${from} to ${to}`], [stop, to, `${to}`]]);
      for (const [grip, now, words] of spoken) Object.assign(grip, { ariaValueMin: 0, ariaValueMax: end, ariaValueNow: now, ariaValueText: `${words} ${unit}` });
      for (const [side, name] of ["from", "to"].entries()) {
        const usual = proposed[kind]?.[side];
        document.querySelector(`[data-setting="${kind}_${name}"]`)?.setAttribute("placeholder", usual === undefined ? "none" : String(Number(usual.toPrecision(7))));
      }
    }
  };

  /** @param {Span} span @param {string | undefined} grip @param {number} by @returns {Span} */
  const shifted = ([start, stop], grip, by) => {
    const { end, tick } = timeline();
    const least = FEWEST_SAMPLES * tick;
    if (grip === "start") return [Math.max(Math.min(rounded(start + by), stop - least), 0), stop];
    if (grip === "stop") return [start, Math.min(Math.max(rounded(stop + by), start + least), end)];
    const first = Math.max(Math.min(rounded(start + by), end - (stop - start)), 0);
    return [first, first + stop - start];
  };

  /** @param {StretchKind} kind @param {Span} span */
  const settings = (kind, [start, stop]) => ({ [`${kind}_from`]: Number(start.toPrecision(12)), [`${kind}_to`]: Number(stop.toPrecision(12)) });

  const letGo = () => {
    clearTimeout(keyTimer);
    for (const kind of KINDS) {
      const span = moving[kind];
      delete moving[kind];
      if (span) explorer.change(settings(kind, span));
    }
    draw();
  };

  /** @param {HTMLElement} grip @param {StretchKind} kind */
  const wire = (grip, kind) => {
    /** @type {{ x: number, span: Span } | undefined} */
    let held;
    /** @param {Span} span @param {number} share Of the time on show. */
    const shift = (span, share) => {
      const [low, high] = explorer.timeline.shown();
      moving[kind] = shifted(span, grip.dataset.grip, share * (high - low));
      draw();
    };
    const abandon = () => {
      held = undefined;
      delete moving[kind];
      draw();
    };
    grip.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      held = { x: event.clientX, span: placed(kind) };
      grip.setPointerCapture(event.pointerId);
    });
    grip.addEventListener("pointermove", ({ clientX }) => {
      if (held && layer && (moving[kind] || Math.abs(clientX - held.x) > 1)) shift(held.span, (clientX - held.x) / layer.clientWidth);
    });
    grip.addEventListener("pointerup", () => {
      held = undefined;
      letGo();
    });
    // On a long recording a mark is too narrow to size until it is zoomed in on.
    const closeIn = () => {
      const [start, stop] = placed(kind);
      letGo();
      explorer.timeline.zoom(explorer.plots.spectrogram, [2 * start - stop, 2 * stop - start]);
    };
    grip.addEventListener("dblclick", closeIn);
    grip.addEventListener("pointercancel", abandon);
    grip.addEventListener("blur", () => held || letGo());
    grip.addEventListener("keydown", (event) => {
      if (event.key === "Escape") abandon();
      if (event.key === "Enter") closeIn();
      const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 }[event.key];
      if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      shift(placed(kind), step * (event.shiftKey ? 0.05 : 0.005));
      clearTimeout(keyTimer);
      keyTimer = setTimeout(letGo, KEY_PAUSE);
    });
  };

  /** @param {StretchKind} kind */
  const build = (kind) => {
    const mark = Object.assign(document.createElement("div"), { className: `stretch of-${kind}` });
    for (const [name, words] of Object.entries(GRIPS)) {
      const grip = Object.assign(document.createElement("div"), { tabIndex: 0, role: "slider", ariaLabel: `${words} ${kind} stretch` });
      grip.dataset.grip = name;
      if (name === "whole") grip.title = "Drag to move it. Double-click to zoom in on it.";
      wire(mark.appendChild(grip), kind);
    }
    return mark;
  };

  explorer.placeStretches = ({ canvas }, { l, r, t, b }) => {
    if (!layer) {
      layer = Object.assign(document.createElement("div"), { className: "stretches" });
      layer.append(...KINDS.map(build));
      canvas.after(layer);
    }
    layer.style.inset = [t, r, b, l].map((side) => `${Math.round(side)}px`).join(" ");
    layer.style.setProperty("--tab", `${Math.round(t) - 2}px`);
    draw();
  };

  explorer.commands.markShown = ({ kind }) =>
    explorer.change(settings(/** @type {StretchKind} */ (kind), /** @type {Span} */ (explorer.timeline.shown().map(rounded))));

  document.addEventListener("settings", ({ detail }) => detail.some((name) => /^(noise|signal)_(from|to)$/.test(name)) && draw());
}
