/* The user's files. The browser keeps the file, and sends it again whenever a reading option changes. */
(function (explorer) {
  const OPTIONS = ["kind", "detrend", "order", "power_scale", "unit", "sample_rate"];
  const SETTING_FOR = { kind: "kind", scale: "power_scale", unit: "unit", sample_rate: "sample_rate" };
  const LARGEST_DESIGN = 400000;
  let source = null;
  let shown = null;
  let request = null;

  explorer.commands = explorer.commands || {};
  explorer.uploadPython = () => (explorer.state.view === "signal" && explorer.state.loaded ? shown.python : "");

  function fail(message) {
    explorer.banner("upload", `${message} The present signal is unchanged.`);
    explorer.fill({ "upload-question": null });
  }

  async function send() {
    request?.abort();
    const mine = (request = new AbortController());
    const state = Object.fromEntries(OPTIONS.map((name) => [name, explorer.state[name]]));
    const asked = JSON.stringify({ state, token: { name: source.name, ...source.answers } });
    const drop = document.querySelector(".drop");
    drop.setAttribute("aria-busy", true);
    let answer;
    try {
      const url = `${explorer.spec.prefix}upload?${new URLSearchParams({ request: asked })}`;
      const response = await fetch(url, { method: "POST", body: source.content, signal: mine.signal });
      answer = response.status === 413 ? { error: { message: "The file is larger than this server accepts." } } : await response.json();
    } catch {
      answer = { error: { message: "The file could not be sent. Check the connection, and choose it again." } };
    }
    if (mine !== request) return;
    drop.setAttribute("aria-busy", false);
    if (answer.error) return fail(answer.error.message);
    explorer.banner("upload", "");
    explorer.fill(answer.parts);
    if (!answer.patch.model) return;
    const before = source.seen && explorer.state.loaded ? shown.before : { signal: explorer.state.signal, model: explorer.state.model };
    shown = { model: answer.patch.model, python: answer.python, before };
    explorer.change({ ...answer.patch, loaded: true });
    explorer.draw(answer.figures, { ...Object.fromEntries(answer.uses.map((name) => [name, state[name] ?? "auto"])), model: shown.model });
    // On a small screen the report lies below the form, where a new file would seem to have done nothing.
    if (!source.seen) document.getElementById("upload-report").scrollIntoView({ block: "nearest" });
    source.seen = true;
  }

  function read(content, name, settings = {}) {
    if (content.size > explorer.spec.upload.bytes) return fail(explorer.spec.upload.message);
    // Answers to questions about the last file do not carry over.
    const undone = source?.undo;
    source = null;
    explorer.change({ ...undone, ...settings });
    source = { content, name: name.slice(0, 100), answers: {}, undo: {} };
    send();
  }

  const choosers = {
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
          (content) => read(content, name, { ...Object.fromEntries(OPTIONS.map((each) => [each, explorer.defaults()[each]])), kind }),
          () => fail("The example could not be fetched."),
        ),
    useAsNoise: () => {
      explorer.forgetFile();
      explorer.change({ ...shown.before, noise: "file", noise_model: shown.model });
      explorer.banner("notice", "The file now gives the noise’s colour, under Receiver. The signal is as it was before.");
    },
    answer: ({ option, value }) => {
      const offered = explorer.spec.settings[SETTING_FOR[option]]?.options;
      const setting = !offered || JSON.parse(value) in offered ? SETTING_FOR[option] : undefined;
      if (option === "unit" && !setting) explorer.change({ unit: "auto" });
      if (setting && setting !== "kind") source.undo[setting] = explorer.defaults()[setting];
      if (setting) return explorer.change({ [setting]: JSON.parse(value) });
      source.answers[option] = JSON.parse(value);
      send();
    },
  });

  explorer.forgetFile = () => {
    request?.abort();
    source = request = null;
    document.querySelector(".drop").setAttribute("aria-busy", false);
    explorer.banner("upload", "");
    explorer.fill({ "upload-question": null });
  };

  document.addEventListener("change", ({ target }) => {
    if (!target.dataset?.file || !target.files.length) return;
    choosers[target.dataset.file](target.files[0]);
    target.value = "";
  });
  document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  document.addEventListener("drop", (event) => {
    const [file] = event.dataTransfer.files;
    if (!file) return;
    event.preventDefault();
    if (file.name.endsWith(".json")) return choosers.loadDesign(file);
    explorer.change({ view: "signal" });
    choosers.upload(file);
  });
  document.addEventListener("settings", ({ detail }) => {
    if (source && detail.some((name) => OPTIONS.includes(name))) send();
    explorer.change({ loaded: explorer.state.signal === "file" && explorer.state.model === shown?.model });
  });
})((window.explorer = window.explorer || {}));
