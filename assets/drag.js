/* Whether a slider is in the hand: under a pointer that is down, or under a key that is held. */
{
  const release = () => {
    if (!explorer.dragging) return;
    explorer.dragging = false;
    document.dispatchEvent(new Event("release"));
  };

  explorer.on("pointerdown", "input[type=range]", ({ button }) => (explorer.dragging = button === 0));
  explorer.on("keydown", "input[type=range]", ({ repeat }) => (explorer.dragging ||= repeat));
  for (const kind of ["pointerup", "pointercancel", "keyup", "blur"]) addEventListener(kind, release);
  // A button that came up outside the window, or over a menu, sent no event.
  addEventListener("pointermove", ({ buttons }) => buttons || release());
}
