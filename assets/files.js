/* The user's files. The browser keeps the file, and sends it again whenever a reading option changes.
   A source is a file with its kind and the answers about it. Nothing changes until the server has read it. */
(function (explorer) {
  // Each control, with the reader's option that it sets.
  const OPTIONS = { detrend: "detrend", order: "order", power_scale: "scale", unit: "unit", sample_rate: "sample_rate" };
  const LARGEST_DESIGN = 400000;
  let asking = null; // The source that is on its way, or whose question is on show.
  let shown = null; // The source that gave the signal, with its model and the settings that it replaced.
  let request = null;


  explorer.uploadPython = () => (explorer.state.view === "signal" && explorer.state.loaded ? shown.python : "");

  const pick = (names, from) => Object.fromEntries(names.map((name) => [name, from[name]]));

  function settle(message = "") {
    request?.abort();
    asking = request = null;
    document.querySelector(".drop").setAttribute("aria-busy", false);
    explorer.banner("upload", message && `${message} The present signal is unchanged.`);
    explorer.fill({ "upload-question": null });
  }

  /* The server's answer, or null if it is a refusal or a question, or has been overtaken. */
  async function post(source, more = {}) {
    settle();
    const mine = (request = new AbortController());
    const state = { ...pick([...Object.keys(OPTIONS), "uncertainty"], explorer.state), ...source.settings };
    const asked = JSON.stringify({ state, token: { name: source.name, ...source.answers, ...more } });
    asking = source;
    document.querySelector(".drop").setAttribute("aria-busy", true);
    const answer = await explorer.sendFile(`upload?${new URLSearchParams({ request: asked })}`, source, mine.signal).catch((error) => ({ error }));
    if (mine !== request) return null;
    settle(answer.error?.message);
    if (answer.error) return null;
    explorer.fill(answer.parts);
    if (answer.parts["upload-question"]) asking = source;
    return asking ? null : { ...answer, state };
  }

  async function send(source) {
    const answer = await post(source);
    if (!answer) return;
    const { state } = explorer;
    const isNew = source.content !== shown?.content;
    // What the last file did to the sidebar is undone before this one has its say.
    const samples = state.loaded && shown.isIq && state.samples === "iq" ? shown.before.samples : state.samples;
    const before = { ...(state.loaded && !isNew ? shown.before : pick(["signal", "model"], state)), samples };
    shown = null;
    explorer.change({ samples, ...source.settings, ...answer.patch });
    shown = { ...source, settings: pick(["kind"], source.settings), model: answer.patch.model, isIq: "samples" in answer.patch, python: answer.python, before };
    follow();
    explorer.draw(answer.figures, { ...Object.fromEntries(answer.uses.map((name) => [name, answer.state[name] ?? "auto"])), model: shown.model });
    if (!isNew) return;
    explorer.banner("notice", "");
    // On a small screen the report lies below the form, where a new file would seem to have done nothing.
    document.getElementById("upload-report").scrollIntoView({ block: "nearest" });
  }

  function read(content, name, settings = pick(["kind"], explorer.state)) {
    if (content.size > explorer.spec.upload.bytes) return settle(explorer.spec.upload.message);
    send({ content, name: name.slice(0, 100), settings, answers: {} });
  }

  /* The report is on show for as long as its model is the signal. */
  function follow() {
    const loaded = explorer.state.signal === "file" && explorer.state.model === shown?.model;
    const again = { hidden: !loaded || shown.settings.kind === explorer.state.kind, textContent: `Read ${shown.name.slice(0, 30)} as this` };
    Object.assign(document.querySelector("[data-again]"), again);
    explorer.change({ loaded });
  }

  explorer.choosers = {
    upload: (file) => read(file, file.name),
    loadDesign: async (file) =>
      file.size > LARGEST_DESIGN
        ? explorer.banner("notice", "This design was not loaded, and nothing has changed: the file is too large to be one.")
        : explorer.act("load", await file.text()),
  };

  Object.assign(explorer.commands, {
    readPasted: () => read(new Blob([document.querySelector("[data-paste]").value]), "pasted.txt"),
    loadExample: ({ name, kind }) =>
      fetch(`${explorer.spec.prefix}assets/examples/${name}`)
        .then((response) => response.blob())
        .then(
          (content) => read(content, name, { ...pick(Object.keys(OPTIONS), explorer.defaults()), kind }),
          () => settle("The example could not be fetched."),
        ),
    readAgain: () => read(shown.content, shown.name),
    useAsNoise: async () => {
      const { before, name } = shown;
      const answer = await post(shown, { noise: true });
      if (!answer) return;
      explorer.change({ ...before, ...answer.patch });
      explorer.banner("notice", [`${name} now gives the noise’s colour, under Receiver. The signal is as it was before.`, ...answer.notes].join(" "));
    },
    answer: ({ option, value }, button) => {
      const source = button.closest(".question") ? asking : shown;
      const field = option === "kind" ? "settings" : "answers";
      send({ ...source, [field]: { ...source[field], [option]: JSON.parse(value) } });
    },
  });

  explorer.forgetFile = () => settle();

  document.addEventListener("settings", ({ detail }) => {
    const source = asking ?? (explorer.state.loaded && shown?.settings.kind === explorer.state.kind ? shown : null);
    const changed = detail.filter((name) => name in OPTIONS || (name === "kind" && asking));
    if (source && changed.length) {
      // A control that has been set outranks an earlier answer.
      const answers = { ...source.answers, ...Object.fromEntries(changed.map((name) => [OPTIONS[name] ?? name, null])) };
      send({ ...source, answers, settings: { ...source.settings, ...pick(changed, explorer.state) } });
    }
    if (shown) follow();
  });
})(window.explorer);
