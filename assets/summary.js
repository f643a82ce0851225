/* An element with data-summary="name,name,…" says in one line which of those settings are not at their defaults. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  /** Whether the conditions around a control hold. A closed group hides nothing in this sense.
   * @param {Element} control @returns {boolean} */
  const applies = (control) => {
    const part = control.parentElement?.closest("[data-when]");
    return !part || (explorer.matches(part.getAttribute("data-when") ?? "") && applies(part));
  };

  /** @param {string} name */
  const phrase = (name) => {
    const setting = explorer.spec.settings[name];
    const value = explorer.state[name];
    if (setting.kind === "choice") return setting.options[String(value)];
    if (setting.kind === "flag") return value ? setting.label : `${setting.label}: off`;
    if (setting.kind !== "number") return setting.label;
    return `${setting.label} ${String(value ?? "?").replace(/^-/, "−")} ${setting.unit}`.trim();
  };

  /** @param {string} name */
  const isWorthSaying = (name) => {
    const controls = explorer.all(`[data-setting="${name}"]`);
    return explorer.state[name] !== explorer.spec.settings[name].default && (!controls.length || controls.some(applies));
  };

  document.addEventListener("settings", () => {
    for (const place of explorer.all("[data-summary]")) {
      const names = place.dataset.summary?.match(/\w+/g) ?? [];
      const text = names.filter(isWorthSaying).map(phrase).join(" · ");
      if (place.textContent !== text) place.textContent = text;
    }
  });
}
