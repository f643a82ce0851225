/* Whether a slider is in the hand: under a pointer that is down, or under a key that is held. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  /** @param {Event} event */
  const grab = ({ target }) => {
    if (target instanceof HTMLInputElement && target.type === "range") explorer.dragging = true;
  };

  const release = () => {
    if (!explorer.dragging) return;
    explorer.dragging = false;
    document.dispatchEvent(new Event("release"));
  };

  addEventListener("pointerdown", (event) => event.button === 0 && grab(event));
  addEventListener("keydown", (event) => event.repeat && grab(event));
  for (const kind of ["pointerup", "pointercancel", "keyup", "blur"]) addEventListener(kind, release);
  // A button that came up outside the window, or over a menu, sent no event.
  addEventListener("pointermove", ({ buttons }) => buttons || release());
}
