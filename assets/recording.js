/* Opening a recording. The one on show stays until the next has been read, and the browser keeps its files,
   so that it can send them again to a server that has lost them. */
{
  const META = /\.sigmf-meta$/i;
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
  /** The recording that was open when this address was left. The browser gives no file back after a reload. */
  const closed = history.state?.recording;
  /** The recording on show, unless that is the example. @type {Held | undefined} */
  let open;
  /** One that is on its way, or waits for an answer or for its other file. @type {Held | undefined} */
  let next;
  /** Metadata that came before its samples. @type {Upload | undefined} */
  let earlyMeta;
  let attempt = new AbortController();
  /** The sending of lost files that is under way, which all lanes wait for, and how many have ended. @type {Promise<unknown> | undefined} */
  let resending;
  let resent = 0;

  /** @param {string} selector */
  const part = (selector) => explorer.all(`.source ${selector}`)[0];
  /** @param {(Held | undefined)[]} recordings */
  const uploads = (...recordings) => [...new Set(recordings.flatMap((held) => [held?.data, held?.meta]))].filter((each) => each !== undefined);
  /** @param {string} name */
  const stem = (name) => name.replace(/\.[^.]*$/, "");
  /** @param {File} file @returns {Upload} */
  const uploadOf = (file) => ({ name: file.name.slice(-255), content: file, key: "" });

  /** See layouts/controls/detect.py. @param {Held} held */
  const setting = ({ data, meta, cut, answers }) => JSON.stringify({ name: data.name, data: data.key, meta: meta?.key ?? "", metaName: meta?.name ?? "", cut, answers });

  explorer.askOfRecording = async (lane, state, token, script, tries = RESENDS) => {
    const before = resent;
    const answer = await explorer.ask(lane, state, token, script);
    if (answer?.error?.message !== explorer.spec.recording.lost || !tries) return answer;
    const lost = uploads(open, next).filter(({ key }) => key && String(state.recording).includes(key));
    // The request was about a recording that has been closed since.
    if (!lost.length) return { ...answer, error: undefined, figures: {}, parts: {}, notes: [] };
    // Another lane may have sent it again while this request was on its way.
    if (resent === before) resending ??= Promise.all(lost.map((each) => explorer.sendFile("recording", each))).finally(() => ([resending, resent] = [undefined, resent + 1]));
    return Promise.resolve(resending).then(
      () => explorer.askOfRecording(lane, state, token, script, tries - 1),
      ({ message }) => ({ ...answer, error: { message: `The server has lost the recording. ${message}`, settings: [] } }),
    );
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
    for (const each of uploads(open, next)) if (!uploads(shown, coming).includes(each)) explorer.forgetUpload(each);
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
        each.key = (await explorer.sendFile("recording", each, signal, progress)).key;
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

  explorer.choosers.recording = async (...chosen) => {
    part(".source-head").scrollIntoView({ block: "nearest" });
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
    explorer.fill({ "detect-question": explorer.element("p", { class: "question" }, words) });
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

  explorer.commands.cancelRecording = () => hold(open);
  explorer.commands.replyOnRecording = ({ option = "", value = "" }, button) => reply({ [option]: JSON.parse(value) }, askedOf(button));

  explorer.commands.closeRecording = () => {
    hold(undefined);
    explorer.change({ recording: "", ...startingAgain() });
  };

  explorer.commands.openFirstPart = async ({ bytes }) => {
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
  };

  explorer.on("submit", "form[data-replies]", (event, form) => {
    event.preventDefault();
    reply(Object.fromEntries([...new FormData(form)].map(([option, text]) => [option, quantity(String(text).trim())])), askedOf(form));
  });

  addEventListener("pagehide", () => uploads(open, next).forEach(explorer.forgetUpload));
  // A notice is about the recording that was on show.
  explorer.watch(["recording"], () => explorer.banner("notice", ""));

  document.addEventListener("settings", () => {
    if (explorer.ready || !closed) return;
    // The address has brought back settings that were made for the closed recording.
    explorer.change({ ...FRESH, detect_task: "" });
    explorer.banner("recording", `${closed} was closed when you left this page, so this is the example. Open the file again to go on.`);
  });
}
