/* Opening a recording. The one on show stays until the next has been read, and the browser keeps its files,
   so that it can send them again to a server that has lost them. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const META = /\.sigmf-meta$/i;
  /** Files that no other view can read. */
  const CAPTURE = /\.(sigmf(-data|-meta)?|c[usif]\d+|cfile|complex\w*|iq)$/i;
  const TEXT = /\.(csv|tsv|txt|dat|lvm)$/i;
  /** How gzip, bzip2, xz, zip and MATLAB files start. */
  const PACKED = /^(\p{Cc}\x8b\p{Cc}|BZh[1-9]1AY|\xfd7zXZ|PK\p{Cc}{2}|MATLAB )/su;
  /** The lines that are opened of a large table, which is well within what the reader takes. */
  const MOST_LINES = 1_000_000;
  const UNMARKED = { noise_from: null, noise_to: null, signal_from: null, signal_to: null, detect_times: "", detect_band: "", example_signal: "" };
  /** Settings that suit one recording, and would mislead on the next. */
  const FRESH = { find_low: "", find_high: "", find_shortest: "", find_gap: "" };
  /** The settings for another recording. A search for copies of a marked burst ends with the recording that held it. */
  const startingAgain = () => {
    const isMarked = Boolean(explorer.state.example_signal) || explorer.state.signal_from !== null;
    return { ...UNMARKED, ...FRESH, ...(isMarked && { detect_task: "bursts" }) };
  };
  const RESENDS = 3;
  /** Storage is refused in some frames and private windows. @template Result @param {(kept: Storage, key: string) => Result} use */
  const forThisAddress = (use) => {
    try {
      return use(sessionStorage, `closed ${location.search}`);
    } catch {
      return undefined;
    }
  };
  /** The recording that was open when this address was left. The browser gives no file back after a reload. */
  const closed = forThisAddress((kept, key) => kept.getItem(key));
  /** The recording on show, unless that is the example. @type {Held | undefined} */
  let open;
  /** One that is on its way, or waits for an answer or for its other file. @type {Held | undefined} */
  let next;
  /** Metadata that came before its samples. @type {Upload | undefined} */
  let earlyMeta;
  let attempt = new AbortController();

  /** @param {string} selector */
  const part = (selector) => explorer.all(`.source ${selector}`)[0];
  /** @param {Held} [held] */
  const uploads = (held) => [held?.data, held?.meta].filter((each) => each !== undefined);
  /** @param {string} name */
  const stem = (name) => name.replace(/\.[^.]*$/, "");
  /** @param {File} file @returns {Upload} */
  const uploadOf = (file) => ({ name: file.name.slice(-255), content: file, key: "" });

  /** See layouts/controls/detect.py. @param {Held} held */
  const setting = ({ data, meta, cut, answers }) => JSON.stringify({ name: data.name, data: data.key, meta: meta?.key ?? "", metaName: meta?.name ?? "", cut, answers });

  explorer.askOfRecording = async (lane, state, token, script) => {
    let askedAt = performance.now();
    let answer = await explorer.ask(lane, state, token, script);
    for (let tries = 0; answer?.error?.message === explorer.spec.recording.lost && tries < RESENDS; tries++) {
      const lost = [...uploads(open), ...uploads(next)].filter(({ key }) => key && String(state.recording).includes(key));
      // The request was about a recording that has been closed since.
      if (!lost.length) return { ...answer, error: undefined, figures: {}, parts: {}, notes: [] };
      try {
        for (const each of new Set(lost)) {
          // Another lane may have sent it again while this request was on its way.
          if (each.resentAt !== undefined && each.resentAt > askedAt) continue;
          each.again ??= explorer.sendUpload(each).finally(() => {
            delete each.again;
            each.resentAt = performance.now();
          });
          await each.again;
        }
      } catch (error) {
        return { ...answer, error: { message: `The server has lost the recording. ${/** @type {Error} */ (error).message}`, settings: [] } };
      }
      askedAt = performance.now();
      answer = await explorer.ask(lane, state, token, script);
    }
    if (answer && !answer.error && state.recording === explorer.state.recording) {
      if (answer.listing) explorer.listing.take(lane, answer.listing);
      if (answer.figures.spectrogram) {
        explorer.addBoxes(answer.figures.spectrogram);
        document.querySelector(".view.detect")?.classList.remove("unpictured");
      }
    }
    return answer;
  };

  explorer.heldRecording = () => open;

  /** @param {string} [words] @param {number} [share] */
  const showProgress = (words, share) => {
    part(".sending").hidden = !words;
    part(".sending span").textContent = words ?? "";
    if (share === undefined) part("progress").removeAttribute("value");
    else part("progress").setAttribute("value", String(share));
  };

  /** Stops what is under way, and lets the server forget the files that are no longer in use.
   * @param {Held | undefined} shown @param {Held} [coming] */
  const hold = (shown, coming) => {
    attempt.abort();
    attempt = new AbortController();
    const kept = [...uploads(shown), ...uploads(coming)];
    for (const each of new Set([...uploads(open), ...uploads(next)])) if (!kept.includes(each)) explorer.forgetUpload(each);
    [open, next] = [shown, coming];
    showProgress();
    part(".offer").hidden = true;
    explorer.banner("recording", "");
    explorer.fill({ "detect-question": null });
    if (coming) return;
    // The corrections always show the answers in force, so an empty one is no answer.
    for (const field of /** @type {(HTMLInputElement | HTMLSelectElement)[]} */ (explorer.all("[name]", part(".corrections")))) {
      const value = String(shown?.answers[field.name] ?? "");
      field.value = value;
      if (field instanceof HTMLSelectElement && field.value !== value) field.add(new Option(value, value, false, true));
    }
  };

  /** @param {string} name @param {string} cause */
  const refuse = (name, cause) => {
    hold(open);
    explorer.banner("recording", `${name} was not opened. ${cause} The recording on show is unchanged.`);
  };

  /** @param {number} bytes */
  const megabytes = (bytes) => `${(bytes / 2 ** 20).toLocaleString("en", { maximumFractionDigits: 1 })} MB`;

  /** @param {Held} held @param {number} size The bytes on offer. */
  const offerFirstPart = ({ data, meta }, size) => {
    Object.assign(part(".offer .button"), { textContent: `Open the first ${megabytes(size)}` }).dataset.bytes = String(size);
    const path = (meta ?? data).name.replace(/^-/, "./-");
    part(".offer p").textContent = `${data.name} has ${megabytes(data.content.size)}, which is more than this server takes. Open its first part here, and search all of it with the command:`;
    part(".offer code").textContent = `detection-explorer find ${/^[\w./+-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`} -o bursts.csv`;
    part(".offer").hidden = false;
  };

  /** @param {Held} held */
  const tryToOpen = async (held) => {
    hold(open, held);
    const { signal } = attempt;
    const { name } = held.data;
    const limits = await explorer.uploadLimits();
    const isPacked = PACKED.test(String.fromCharCode(...new Uint8Array(await held.data.content.slice(0, 8).arrayBuffer().catch(() => new ArrayBuffer(0)))));
    if (signal.aborted) return;
    if (held.data.content.size > limits.whole) {
      if (!isPacked) return offerFirstPart(held, limits.part);
      return refuse(name, `It has ${megabytes(held.data.content.size)}, and this server takes ${megabytes(limits.whole)}. A part of a packed file cannot be read, so unpack it, or save its samples as npy or WAV.`);
    }
    try {
      for (const each of uploads(held).filter(({ key }) => !key)) {
        /** @param {number} share */
        const progress = (share) => signal.aborted || showProgress(`Sending ${each.name}: ${Math.floor(100 * share)} %`, share);
        progress(0);
        await explorer.sendUpload(each, progress, signal);
      }
    } catch (error) {
      return signal.aborted ? undefined : refuse(name, /** @type {Error} */ (error).message);
    }
    showProgress(`Reading ${name}…`);
    const answer = await explorer.askOfRecording("detect_source", { recording: setting(held) }, null);
    if (signal.aborted) return;
    if (!answer || answer.error) return refuse(name, answer?.error?.message ?? "The server could not be reached.");
    showProgress();
    if (answer.parts["detect-question"]) return explorer.fill(answer.parts);
    // The marks are times, so they mean the same only while the samples and their rate do.
    const isRetuned = held.data === open?.data && setting({ ...held, answers: { ...held.answers, centre: 0 } }) === setting({ ...open, answers: { ...open.answers, centre: 0 } });
    hold(Object.assign(held, { layout: answer.layout, sound: answer.sound }));
    // The name changes now, with the setting. A later request for it might fail where the others succeed.
    explorer.fill(answer.parts);
    explorer.change({ recording: setting(held), ...(isRetuned ? {} : startingAgain()) });
  };

  /** The name of the file that holds the samples of this metadata. @param {Upload} meta @returns {Promise<string>} */
  const datasetOf = async ({ name, content }) => {
    const named = await content.text().then((text) => JSON.parse(text).global["core:dataset"]).catch(() => undefined);
    return typeof named === "string" ? named : `${stem(name)}.sigmf-data`;
  };

  /** A packed file keeps the dataset's name, with one more suffix. @param {Upload} meta @param {Upload} data */
  const describes = async (meta, { name }) => [name, stem(name)].includes(await datasetOf(meta)) || stem(meta.name) === stem(name);

  /** @param {File[]} chosen */
  const take = async (chosen) => {
    const isLargeArchive = chosen.length === 1 && /\.sigmf$/i.test(chosen[0].name) && chosen[0].size > (await explorer.uploadLimits()).whole;
    const unpacked = isLargeArchive ? await explorer.unpackArchive(chosen[0]) : [];
    const files = (unpacked.length ? unpacked : chosen).map(uploadOf);
    const metas = files.filter(({ name }) => META.test(name));
    const others = files.filter(({ name }) => !META.test(name));
    // The user knows them by the archive's name, and so does the command.
    if (unpacked.length) for (const each of files) each.name = uploadOf(chosen[0]).name;
    if (metas.length > 1 || others.length > 1) return refuse("This set of files", "Choose one recording: a single file, or a .sigmf-meta file with its samples.");
    let [meta, data] = /** @type {(Upload | undefined)[]} */ ([metas[0], others[0]]);
    let cut = false;
    if (data && !meta && earlyMeta && (await describes(earlyMeta, data))) meta = earlyMeta;
    const earlier = next ?? open;
    if (meta && !data && earlier && (await describes(meta, earlier.data))) ({ data, cut } = earlier);
    earlyMeta = data ? undefined : meta;
    if (data) return tryToOpen({ data, meta, cut, answers: {} });
    hold(open);
    const words = `${meta?.name} describes a recording. Now open or drop its samples, which are in ${meta && (await datasetOf(meta))}.`;
    explorer.fill({ "detect-question": { namespace: "dash_html_components", type: "P", props: { className: "question", children: words } } });
  };

  /** An empty reply withdraws an earlier one. @param {Record<string, Json>} replies @param {Held} [held] */
  const reply = (replies, held) => held && tryToOpen({ ...held, answers: Object.fromEntries(Object.entries({ ...held.answers, ...replies }).filter(([, each]) => each !== "")) });

  /** A question belongs to the file that is waiting, and anything else to the one on show. @param {Element} control */
  const askedOf = (control) => (control.closest("#detect-question") ? next : open);

  /** A number such as 2.4M or 250 kHz. Other text goes as it is, for the server to explain. @param {string} text */
  const quantity = (text) => {
    const [, digits, prefix] = text.match(/^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?([kmg]?)(?:hz|sps|s\/s)?$/i) ?? [];
    return digits ? Number((Number(digits) * 1000 ** ["", "k", "m", "g"].indexOf(prefix.toLowerCase())).toPrecision(15)) : text;
  };

  Object.assign(explorer.commands, {
    cancelRecording: () => hold(open),
    closeRecording: () => {
      hold(undefined);
      explorer.change({ recording: "", ...startingAgain() });
    },
    /** @type {Command} */
    openFirstPart: async ({ bytes }) => {
      if (!next) return;
      const held = next;
      const { name, content } = held.data;
      let size = Number(bytes);
      if (TEXT.test(name)) {
        // Half a line would be read as a wrong number.
        const text = new Uint8Array(await content.slice(0, size).arrayBuffer());
        let end = 0;
        for (let lines = 0; lines < MOST_LINES && text.includes(10, end); lines++) end = text.indexOf(10, end) + 1;
        if (end && !text.subarray(0, 4096).includes(0)) size = end;
      }
      await tryToOpen({ ...held, data: { name, content: content.slice(0, size), key: "" }, cut: true });
    },
    /** @type {Command} */
    replyOnRecording: ({ option = "", value = "" }, button) => reply({ [option]: JSON.parse(value) }, askedOf(button)),
  });

  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (!(form instanceof HTMLFormElement && form.dataset.replies)) return;
    event.preventDefault();
    reply(Object.fromEntries([...new FormData(form)].map(([option, text]) => [option, quantity(String(text).trim())])), askedOf(form));
  });

  document.addEventListener("change", ({ target }) => {
    if (!(target instanceof HTMLInputElement && "recording" in target.dataset && target.files?.length)) return;
    take([...target.files]);
    target.value = "";
  });

  // This listens on the way down, before files.js takes the file to Your signal.
  addEventListener(
    "drop",
    (event) => {
      document.documentElement.classList.remove("dropping");
      const files = [...(event.dataTransfer?.files ?? [])];
      const isDesign = files.length === 1 && files[0].name.endsWith(".json");
      if (!files.length || isDesign || (explorer.state.view !== "detect" && !CAPTURE.test(files[0].name))) return;
      event.preventDefault();
      event.stopPropagation();
      explorer.change({ view: "detect" });
      part(".source-head").scrollIntoView({ block: "nearest" });
      take(files);
    },
    true,
  );
  addEventListener("dragover", ({ dataTransfer }) => document.documentElement.classList.toggle("dropping", Boolean(dataTransfer?.types.includes("Files"))));
  addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || document.documentElement.classList.remove("dropping"));
  addEventListener("pagehide", () => {
    for (const each of new Set([...uploads(open), ...uploads(next)])) explorer.forgetUpload(each);
    forThisAddress((kept, key) => open && kept.setItem(key, open.data.name));
  });
  addEventListener("pageshow", () => forThisAddress((kept, key) => kept.removeItem(key)));

  document.addEventListener("settings", ({ detail }) => {
    // A notice is about the recording that was on show.
    if (explorer.ready && detail.includes("recording")) explorer.banner("notice", "");
    if (explorer.ready || !closed) return;
    // The address has brought back settings that were made for the closed recording.
    explorer.change({ ...FRESH, detect_task: "" });
    explorer.banner("recording", `${closed} was closed when you left this page, so this is the example. Open the file again to go on.`);
  });
}
