/* The settings, the controls that show them, and the link that holds them. See layouts/widgets.py. */
(function (explorer) {
  const all = (explorer.all = (selector, root = document) => [...root.querySelectorAll(selector)]);
  const state = (explorer.state = {});
  const lastValid = (explorer.lastValid = {});
  const TYPING_PAUSE = 500;
  let typing = null;
  let linkTimer = null;


  const spec = (name) => explorer.spec.settings[name];

  /* The server checks everything again; this only spares a number box the round trip. */
  const isValid = (explorer.isValid = (name, value) => {
    const { kind, low, high, whole, default: usual } = spec(name);
    if (kind !== "number" || (value === null && usual === null)) return true;
    return typeof value === "number" && value >= low && value <= high && (!whole || Number.isInteger(value));
  });

  /* "a=1|2&b!=3 or c=4": & binds more tightly than or, and a leading "not " turns the whole round.
     The value "$a" stands for that of the setting a. */
  const matches = (explorer.matches = (condition) =>
    condition.startsWith("not ") ? !matches(condition.slice(4)) : condition.split(" or ").some((alternative) =>
      alternative.split("&").every((part) => {
        const [, name, negated, values] = part.match(/^(\w+)(!?)=(.*)$/);
        return values.split("|").map((value) => (value[0] === "$" ? String(state[value.slice(1)]) : value)).includes(String(state[name])) !== Boolean(negated);
      }),
    ));

  function read(input) {
    const { stops } = spec(input.dataset.setting);
    if (input.type === "checkbox") return input.checked;
    if (input.type === "range") return stops.length ? stops[input.value] : Number(input.value);
    if (input.type === "number") return input.validity.badInput ? "?" : input.value === "" ? null : Number(input.value);
    return input.value;
  }

  /* Returns how far along its track the thumb then is. */
  explorer.placeThumb = (input, shown) => {
    const { stops, unit } = spec(input.dataset.setting);
    const distances = stops.map((stop) => Math.abs(stop - shown));
    input.value = stops.length ? distances.indexOf(Math.min(...distances)) : shown;
    const share = (input.value - input.min) / (input.max - input.min);
    input.setAttribute("aria-valuetext", `${shown} ${unit}`.trim());
    input.style.setProperty("--filled", `${100 * share}%`);
    return share;
  };

  function write(input, name, value) {
    if (input.type === "checkbox") input.checked = value;
    else if (input.type === "radio") input.checked = input.value === value;
    else if (input.type === "range") explorer.placeThumb(input, lastValid[name]);
    else if (read(input) !== value) {
      const tiny = typeof value === "number" && value !== 0 && Math.abs(value) < 1e-3;
      input.value = tiny ? value.toExponential() : (value ?? "");
    }
  }

  explorer.markProblem = (name, message) => {
    all(`[data-problem="${name}"]`).forEach((place) => (place.textContent = message));
    all(`[data-setting="${name}"]:not([type=range])`).forEach((input) => input.setAttribute("aria-invalid", Boolean(message)));
  };

  /* The one way in which settings change. */
  explorer.change = (patch) => {
    const names = Object.keys(patch).filter((name) => state[name] !== patch[name]);
    for (const name of names) {
      state[name] = patch[name];
      if (isValid(name, patch[name])) lastValid[name] = patch[name];
      all(`[data-setting="${name}"]`).forEach((input) => write(input, name, state[name]));
      explorer.markProblem(name, isValid(name, state[name]) ? "" : spec(name).message);
    }
    if (!names.length) return;
    explorer.bind(names);
    document.dispatchEvent(new CustomEvent("settings", { detail: names }));
    clearTimeout(linkTimer);
    if (explorer.ready) linkTimer = setTimeout(explorer.writeLink, 150);
  };

  explorer.defaults = () => Object.fromEntries(Object.entries(explorer.spec.settings).map(([name, each]) => [name, each.default]));

  function query(values) {
    const pairs = Object.entries(values)
      .filter(([name, value]) => spec(name).linked && value !== spec(name).default)
      .map(([name, value]) => [name, typeof value === "boolean" ? Number(value) : value]);
    return "?" + new URLSearchParams([["v", explorer.spec.linkVersion], ...pairs]);
  }

  explorer.models = () => Object.entries({ model: "signal", noise_model: "noise" });

  explorer.writeLink = () => {
    const models = explorer.models().map(([model, choice]) => [model, state[choice] === "file" ? state[model] : ""]);
    const values = { ...lastValid, ...Object.fromEntries(models) };
    const tooLong = () => query(values).length > explorer.spec.longestLink;
    const oversized = tooLong();
    // The history entry holds what the link cannot, so that a reload loses nothing.
    const place = { view: state.view, task: state.task, topic: state.topic };
    const entry = { place, whole: oversized && query(values), recording: explorer.heldRecording()?.data.name };
    // The longer model goes first, which may leave room for the other.
    for (const [model, text] of models.sort((one, other) => other[1].length - one[1].length)) {
      if (tooLong() && text) values[model] = explorer.spec.omittedModel;
    }
    for (const name of ["pins", "typed", "plots"]) if (tooLong()) values[name] = spec(name).default;
    document.querySelector(".oversized").hidden = !oversized;
    const moved = history.state?.place && JSON.stringify(history.state.place) !== JSON.stringify(entry.place);
    history[moved ? "pushState" : "replaceState"](entry, "", query(values));
    return location.href;
  };

  /* A change that Back undoes. */
  explorer.changeUndoably = (patch) => {
    explorer.writeLink();
    const entry = history.state;
    const before = Object.fromEntries(Object.entries(state).filter(([name, value]) => spec(name).linked && patch[name] !== value));
    history.replaceState({ ...entry, before }, "");
    history.pushState(entry, "");
    explorer.change(patch);
  };

  /* Otherwise Back and Forward move between views. The settings, which all views share, stay. */
  addEventListener("popstate", (event) => explorer.ready && explorer.change({ ...event.state?.before, ...event.state?.place }));

  /* A number box silently drops what it does not know, which would turn "−3" into 3 and "10⁻⁶" into 10. */
  document.addEventListener("beforeinput", (event) => {
    const { target: input, data } = event;
    if (input.type !== "number" || !input.dataset.setting || !data || /^[-+\d.e]+$|^[^\p{Pd}−]$/iu.test(data)) return;
    event.preventDefault();
    const { unit, message } = spec(input.dataset.setting);
    const text = data
      .replace(/(^|[×x·]\s*)10(?=[⁻⁰¹²³⁴-⁹])/, (_, times) => (times ? "e" : "1e"))
      .normalize("NFKC")
      .replace(/[\p{Pd}−]/gu, "-")
      .replace(unit, "")
      .replace(/[\s±]/g, "")
      .replace(/^[1-9]\d{0,2}(,\d{3})+$/, (whole) => whole.replaceAll(",", ""))
      .replace(",", ".");
    if (text === "-" || (text && Number.isFinite(Number(text)))) document.execCommand("insertText", false, text);
    else explorer.markProblem(input.dataset.setting, message);
  });

  function commit() {
    if (!typing) return;
    const { input, timer } = typing;
    clearTimeout(timer);
    typing = null;
    explorer.change({ [input.dataset.setting]: read(input) });
  }

  for (const kind of ["input", "change"]) {
    document.addEventListener(kind, ({ target: input, inputType }) => {
      if (!input.dataset?.setting || !explorer.spec) return;
      if (typing?.input === input) clearTimeout(typing.timer);
      else commit();
      typing = { input, timer: setTimeout(commit, TYPING_PAUSE) };
      // Half-typed text waits for a pause. Everything else counts at once.
      if (kind === "change" || !inputType || input.type === "range") commit();
    });
  }

  document.addEventListener("click", ({ target, detail: clicks }) => {
    all("details.help[open]").forEach((details) => details.contains(target) || (details.open = false));
    const button = target.closest("[data-set], [data-do]");
    // A double click acts once. By its second half, another pin's button may lie under the pointer.
    if (!button || !explorer.spec || (clicks > 1 && ["action", "reset"].includes(button.dataset.do))) return;
    commit();
    if (button.dataset.set) explorer.change(JSON.parse(button.dataset.set));
    else explorer.commands[button.dataset.do](button.dataset, button);
  });

  document.addEventListener("keydown", ({ key }) => {
    if (key === "Escape") all("details.help[open]").forEach((details) => (details.open = false));
  });

  explorer.commands.nudge = ({ target, by }) => {
    const value = lastValid[target] + Number(by);
    if (isValid(target, value)) explorer.change({ [target]: value });
  };
})(window.explorer);
