/* Parts of the page that follow the settings without being their controls. See layouts/widgets.py. */
{
  /** Whether the conditions around a control hold. A closed group hides nothing in this sense.
   * @param {Element} control @returns {boolean} */
  const applies = (control) => {
    const part = control.parentElement?.closest("[data-when]");
    return !part || (explorer.matches(part.getAttribute("data-when") ?? "") && applies(part));
  };

  /** What to say of a setting, if it applies and is not at its default. @param {string} name */
  const phrase = (name) => {
    const [setting, value] = [explorer.spec.settings[name], explorer.state[name]];
    if (value === setting.default || !explorer.all(`[data-setting="${name}"]`).some(applies)) return [];
    if (setting.kind === "choice") return setting.options[String(value)];
    return setting.kind === "number" ? `${setting.label} ${String(value ?? "?").replace(/^-/, "−")} ${setting.unit}`.trim() : setting.label;
  };

  /** What each `data-` attribute does to its element, given its value and the settings that have changed.
   * @type {Record<string, (part: HTMLElement, value: string, changed: string[]) => unknown>} */
  const BINDINGS = {
    when: (part, condition) => part.toggleAttribute("hidden", !explorer.matches(condition)),
    current: (tab, condition) => tab.setAttribute("aria-current", String(explorer.matches(condition))),
    pressed: (toggle, condition) => toggle.setAttribute("aria-pressed", String(explorer.matches(condition))),
    summary: (place, names) => explorer.patch(place, names.match(/\w+/g)?.flatMap(phrase).join(" · ") || null),
    // A button that would step past the end of its setting's range says so, and keeps the focus.
    by: (button, by) => {
      const name = button.dataset.target;
      if (name) button.ariaDisabled = String(!explorer.isValid(name, Number(explorer.lastValid[name]) + Number(by)));
    },
    // An end of a range that is not set rests at the nominal value.
    range: (field, name, changed) => {
      if (![name, `${name}_low`, `${name}_high`].some((each) => changed.includes(each))) return;
      const { [name]: nominal, ...values } = explorer.lastValid;
      const shares = explorer.all("input[type=range]", field).map((thumb) => explorer.placeThumb(thumb, values[thumb.dataset.setting ?? ""] ?? nominal));
      field.style.cssText = `--from: ${Math.min(...shares)}; --to: ${Math.max(...shares)}`;
      for (const box of explorer.all("input[type=number]", field)) box.placeholder = String(nominal);
    },
  };

  /** Searching the page in every frame of a drag would be slow, and no slot holds any of these. @type {Record<string, HTMLElement[]>} */
  const bound = {};

  explorer.bind = (changed) => {
    for (const [kind, show] of Object.entries(BINDINGS)) {
      bound[kind] ??= explorer.all(`[data-${kind}]`);
      for (const part of bound[kind]) show(part, part.dataset[kind] ?? "", changed);
    }
  };
}
