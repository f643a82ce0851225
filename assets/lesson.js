/* The lesson's buttons and keys, and keeping a plot in sight on a phone, where the settings slide over the page. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const phone = matchMedia("(max-width: 760px)");
  // These choose what is on show, or how it looks. Any other setting changes the lesson's plot.
  const PLACE_AND_LOOK = ["view", "topic", "step", "theme", "present", "plots"];
  /** @type {Record<string, number>} */
  const TURNS = { ArrowLeft: -1, PageUp: -1, ArrowRight: 1, PageDown: 1 };

  const inLesson = () => explorer.matches("view=learn&topic=lesson");

  /** Brings the nearest of the main plots above the settings. */
  const reveal = () => {
    const plots = explorer.all('[data-lane="lesson"] .plot, .compare .tall .plot').filter((plot) => !plot.closest("[hidden]"));
    const [nearest] = plots.sort((one, other) => Math.abs(one.getBoundingClientRect().top) - Math.abs(other.getBoundingClientRect().top));
    nearest?.scrollIntoView({ block: "start" });
  };

  /** A button that would step past the end of its setting's range says so, and keeps the focus. */
  const markEnds = () => {
    for (const button of explorer.all('[data-do="nudge"]')) {
      const name = button.dataset.target ?? "";
      const setting = explorer.spec.settings[name];
      const next = Number(explorer.state[name]) + Number(button.dataset.by);
      if (setting.kind === "number") button.ariaDisabled = String(next < setting.low || next > setting.high);
    }
  };

  document.addEventListener("settings", ({ detail: names }) => {
    markEnds();
    if (!phone.matches) return;
    if (inLesson() && (names.includes("view") || names.includes("topic"))) document.querySelector(".fold")?.setAttribute("aria-expanded", "false");
    else if (explorer.dragging || (inLesson() && names.some((name) => !PLACE_AND_LOOK.includes(name)))) reveal();
  });

  // This runs on the window, so that the settings have opened by then.
  addEventListener("click", ({ target }) => {
    if (target instanceof Element && target.closest('.fold[aria-expanded="true"]') && phone.matches && inLesson()) reveal();
  });

  // The arrows and the page keys turn the lesson's pages. A presenter's remote sends one pair or the other.
  document.addEventListener("keydown", (event) => {
    const { key, target, altKey, defaultPrevented } = event;
    const owners = key.startsWith("Page") ? "select, textarea, dialog" : "input, select, textarea, dialog";
    if (!TURNS[key] || !(target instanceof HTMLElement) || !inLesson() || defaultPrevented || altKey || target.closest(owners)) return;
    event.preventDefault();
    explorer.commands.nudge({ target: "step", by: String(TURNS[key]) }, target);
  });

  // So in Present, a slider that has been dragged gives the keys back.
  addEventListener("pointerup", ({ target }) => {
    if (explorer.state.present && target instanceof HTMLInputElement && target.type === "range") target.blur();
  });
}
