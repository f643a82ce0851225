/* A range has two ends, and an end that is not set rests at the nominal value. See `range_control` in layouts/widgets.py. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  /** Puts an end that is not set at the nominal value, and returns how far along its track the end is.
   * @param {HTMLInputElement} thumb @param {number} nominal */
  const place = (thumb, nominal) => {
    const name = thumb.dataset.setting ?? "";
    const setting = explorer.spec.settings[name];
    if (explorer.state[name] === null && setting.kind === "number") {
      const distances = setting.stops.map((stop) => Math.abs(stop - nominal));
      thumb.value = String(distances.length ? distances.indexOf(Math.min(...distances)) : nominal);
      thumb.setAttribute("aria-valuetext", `${nominal}, the nominal value`);
    }
    return (Number(thumb.value) - Number(thumb.min)) / (Number(thumb.max) - Number(thumb.min));
  };

  document.addEventListener("settings", ({ detail: names }) => {
    for (const field of explorer.all("[data-range]")) {
      const name = field.dataset.range ?? "";
      const nominal = explorer.state[name];
      if (typeof nominal !== "number" || ![name, `${name}_low`, `${name}_high`].some((each) => names.includes(each))) continue;
      const inputs = [...field.querySelectorAll("input")];
      const shares = inputs.filter(({ type }) => type === "range").map((thumb) => place(thumb, nominal));
      field.style.setProperty("--from", String(Math.min(...shares)));
      field.style.setProperty("--to", String(Math.max(...shares)));
      for (const input of inputs) if (input.type === "number") input.placeholder = String(nominal);
    }
  });
}
