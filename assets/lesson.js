/* The lesson's buttons and keys, and keeping a plot in sight on a phone, where the settings slide over the page. */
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

  document.addEventListener("settings", ({ detail: names }) => {
    if (!phone.matches) return;
    if (inLesson() && (names.includes("view") || names.includes("topic"))) document.querySelector(".fold")?.setAttribute("aria-expanded", "false");
    else if (explorer.dragging || (inLesson() && names.some((name) => !PLACE_AND_LOOK.includes(name)))) reveal();
  });

  // This script loads after controls.js, so the settings have opened by then.
  explorer.on("click", '.fold[aria-expanded="true"]', () => phone.matches && inLesson() && reveal());

  // The arrows and the page keys turn the lesson's pages. A presenter's remote sends one pair or the other.
  explorer.on("keydown", "*", (event, target) => {
    const { key, altKey, defaultPrevented } = event;
    const owners = key.startsWith("Page") ? "select, textarea, dialog" : "input, select, textarea, dialog";
    if (!TURNS[key] || !inLesson() || defaultPrevented || altKey || target.closest(owners)) return;
    event.preventDefault();
    explorer.commands.nudge({ target: "step", by: String(TURNS[key]) }, target);
  });

  // So in Present, a slider that has been dragged gives the keys back.
  explorer.on("pointerup", ".present [type=range]", (_, slider) => slider.blur());
}
