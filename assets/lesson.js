/* The lesson's buttons, and keeping its plot in sight on a phone, where the settings slide over the page. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const phone = matchMedia("(max-width: 760px)");
  // These choose what is on show, or how it looks. Any other setting changes the lesson's plot.
  const PLACE_AND_LOOK = ["view", "topic", "step", "theme", "present", "plots"];

  const inLessonOnPhone = () => phone.matches && explorer.matches("view=learn&topic=lesson");

  /** @param {string} part */
  const reveal = (part) => document.querySelector(`[data-lane="lesson"] ${part}`)?.scrollIntoView({ block: "start" });

  /** A button that would step past the end of its setting's range says so, and keeps the focus. */
  const markEnds = () => {
    for (const button of explorer.all('[data-do="nudge"]')) {
      const name = button.dataset.target ?? "";
      const setting = explorer.spec.settings[name];
      const next = Number(explorer.state[name]) + Number(button.dataset.by);
      if (setting.kind === "number") button.setAttribute("aria-disabled", String(next < setting.low || next > setting.high));
    }
  };

  document.addEventListener("settings", ({ detail: names }) => {
    markEnds();
    if (!inLessonOnPhone()) return;
    if (names.includes("view") || names.includes("topic")) document.querySelector(".fold")?.setAttribute("aria-expanded", "false");
    else if (names.some((name) => !PLACE_AND_LOOK.includes(name))) reveal(".plot");
  });

  // This runs on the window, so that the settings have opened by then.
  addEventListener("click", ({ target }) => {
    if (target instanceof Element && target.closest('.fold[aria-expanded="true"]') && inLessonOnPhone()) reveal(".plot");
  });
}
