/* Asking the server: one request in flight on each lane, and the latest settings win. See callbacks/dispatch/lanes.py.
   An answer that a table holds (stops.js) is shown at once, with no request. */
(function (explorer) {
  const RETRY = 1000;
  const SLOW = 200;
  const LOST = "The connection to the server is lost. The results shown may be out of date. Trying again…";
  const lanes = {};
  let actions = Promise.resolve();
  let offline = false;

  const { sleep } = explorer;
  const isVisible = (element) => !element.closest("[hidden]");

  explorer.banner = (name, text) => explorer.patch(document.querySelector(`[data-banner="${name}"]`), text || null);

  async function ask(...request) {
    const answer = await explorer.askOfRecording(...request);
    offline = !answer;
    return answer;
  }

  const isCurrent = (lane) => lane.asked && lane.uses.every((name) => lane.asked[name] === explorer.state[name]);
  const isDone = (lane) => isCurrent(lane) && lane.next == null;

  function report() {
    const shown = Object.values(lanes).filter((lane) => !lane.job && isVisible(lane.element));
    for (const lane of shown) {
      // A lane that keeps up with a drag is never idle, but has no need to say that it is computing.
      const working = explorer.dragging && !lane.slow ? "following" : "busy";
      const waiting = Boolean(lane.busy) && !(lane.tabulated && isCurrent(lane));
      const status = lane.error || (offline && waiting) ? "stale" : waiting ? working : "fresh";
      if (lane.element.dataset.status !== status) Object.assign(lane.element, { ariaBusy: waiting }).dataset.status = status;
      lane.element.classList.toggle("outdated", waiting && Boolean(lane.slow) && !isCurrent(lane));
    }
    const error = shown.find((lane) => lane.error)?.error;
    const stale = shown.some((lane) => lane.drawn && !lane.element.closest(".unscanned")) ? " The results shown are for the last good values." : "";
    explorer.banner("error", offline ? LOST : error ? error.message + stale : "");
  }

  async function apply(lane, answer, state) {
    // Number boxes mark themselves.
    const isMarkable = (name) => explorer.spec.settings[name].kind !== "number";
    lane.error?.settings.filter(isMarkable).forEach((name) => lane.error.state[name] === state[name] && explorer.markProblem(name, ""));
    lane.error = answer.error && { ...answer.error, state };
    if (lane.error) {
      const name = answer.error.settings.at(-1);
      if (name && isMarkable(name) && state[name] === explorer.state[name]) {
        explorer.markProblem(name, answer.error.message);
      }
      return;
    }
    lane.drawn = true;
    explorer.offer(lane.name, answer, state);
    explorer.fill(answer.parts);
    if (state.recording === explorer.state.recording) explorer.listing.take(lane.name, answer);
    // An answer may itself choose settings, unless the user has moved on.
    if (isCurrent(lane)) explorer.change(answer.patch);
    // A saved plot lists these, and must not give away the key of an upload.
    const settings = Object.fromEntries(lane.uses.filter((name) => name !== "recording" && state[name] !== null).map((name) => [name, state[name]]));
    await explorer.draw(answer.figures, settings, lane.job && answer.overlays, Boolean(lane.ahead));
  }

  function send(lane) {
    const resuming = isCurrent(lane) && lane.next != null;
    const state = { ...explorer.state };
    return { resuming, state, reply: ask(lane.name, state, resuming ? lane.next : null) };
  }

  /* One step of a lane's work. Returns false if the server did not answer. */
  async function step(lane) {
    const { resuming, state, reply } = lane.ahead || send(lane);
    const run = lane.run;
    lane.ahead = null;
    const watch = setTimeout(() => {
      lane.slow = true;
      report();
    }, SLOW);
    const answer = await reply;
    clearTimeout(watch);
    lane.slow &&= answer?.next != null;
    if (!answer || run !== lane.run) return Boolean(answer);
    lane.uses = resuming ? [...new Set([...lane.uses, ...answer.uses])] : answer.uses;
    Object.assign(lane, { asked: state, next: answer.next, tabulated: false });
    // During a drag, the server works on the next value while the browser draws the last.
    if (!lane.job && !isCurrent(lane) && isVisible(lane.element)) lane.ahead = send(lane);
    if (!lane.job || isCurrent(lane)) await apply(lane, answer, state);
    // Figures that a later step will replace must not pass for current ones.
    const waitingFor = (plot) => answer.next != null && !resuming && !(plot.dataset.plot in answer.figures);
    if (!lane.job) explorer.all("[data-plot]", lane.element).forEach((plot) => plot.classList.toggle("behind", waitingFor(plot)));
    return true;
  }

  /* Shows the present settings' answer if a table holds it. An answer that is on its way is then dropped. */
  function lookUp(lane) {
    const answer = !isDone(lane) && explorer.tabulated(lane.name);
    if (!answer) return;
    Object.assign(lane, { asked: { ...explorer.state }, uses: answer.uses, next: null, ahead: null, tabulated: true, run: lane.run + 1 });
    explorer.all(".behind", lane.element).forEach((plot) => plot.classList.remove("behind"));
    apply(lane, answer, lane.asked);
  }

  async function work(lane, isWanted) {
    if (lane.busy) return;
    let finish;
    lane.busy = new Promise((resolve) => (finish = resolve));
    try {
      while (lane.ahead || (isWanted() && isVisible(lane.element))) {
        report();
        if (!(await step(lane))) {
          report();
          await sleep(RETRY);
        }
      }
    } finally {
      lane.busy = lane.slow = false;
      finish();
      explorer.rest(lane.element);
      if (!Object.values(lanes).some((each) => each.busy)) offline = false;
      report();
    }
  }

  function clearJob(job) {
    Object.assign(job, { asked: null, next: null, running: false, run: job.run + 1 });
    job.element.querySelector(".results").hidden = true;
    job.element.dataset.status = "idle";
    explorer.banner(job.name, "");
    explorer.fill({ [`${job.name}-progress`]: null });
    explorer.draw({}, {}, {});
  }

  async function runJob(job) {
    if (job.busy) return;
    await work(job, () => {
      if (job.asked && !isCurrent(job)) clearJob(job);
      if (job.asked && job.next == null) job.running = false;
      if (job.asked) job.element.querySelector(".results").hidden = Boolean(job.error);
      return job.running;
    });
    job.element.dataset.status = job.running ? "running" : "idle";
    explorer.banner(job.name, (job.asked && job.error?.message) || "");
  }

  explorer.commands.run = ({ target }) => {
    const job = lanes[target];
    clearJob(job);
    job.running = true;
    job.element.dataset.status = "running";
    runJob(job);
  };

  /* What has been simulated so far stays on show. */
  explorer.commands.cancel = ({ target }) => {
    Object.assign(lanes[target], { running: false, run: lanes[target].run + 1 });
    lanes[target].element.dataset.status = "idle";
  };

  /* Something done once, such as opening a link or exporting a design. */
  explorer.act = (name, payload = "", persist = false) =>
    (actions = actions.then(async () => {
      let answer = await ask("action", explorer.state, [name, payload]);
      for (let tries = 0; !answer && (persist || tries < 2); tries++) {
        report();
        await sleep(RETRY);
        answer = await ask("action", explorer.state, [name, payload]);
      }
      offline = false;
      report();
      explorer.banner("notice", !answer ? "The server could not be reached, so that was not done." : answer.error?.message || answer.notes.join(" "));
      if (answer?.download) explorer.save(answer.download.name, answer.download.text);
      if (answer?.patch) explorer.change(answer.patch);
    }));
  explorer.commands.action = ({ action, payload }) => explorer.act(action, payload);

  /* Waits until the results on show, or those around one element, are whole and current. */
  explorer.finished = async (within) => {
    const isAwaited = (lane) => !lane.job && lane.busy && !isDone(lane) && (!within || lane.element.contains(within));
    for (let lane; (lane = Object.values(lanes).find(isAwaited)); await lane.busy) explorer.toast("Waiting for the results…", lane.busy);
  };

  /* The server writes a script only when it is asked to. */
  explorer.python = async () => {
    await explorer.finished();
    const script = async (lane) => (await ask(lane.name, lane.asked, null, true))?.python ?? "";
    return (await Promise.all(Object.values(lanes).filter((lane) => lane.asked && isVisible(lane.element)).map(script))).join("");
  };

  explorer.startLanes = () => {
    for (const element of explorer.all("[data-lane], [data-job]")) {
      const name = element.dataset.lane || element.dataset.job;
      lanes[name] = { name, element, job: Boolean(element.dataset.job), uses: [], run: 0 };
    }
    // A patient lane leaves its long steps until the slider is let go.
    const goesOn = (lane) => lane.next != null && !(lane.element.dataset.patient && explorer.dragging);
    const refresh = () => {
      for (const lane of Object.values(lanes)) {
        if (lane.job && lane.asked && !isCurrent(lane)) clearJob(lane);
        else if (lane.running) runJob(lane);
        else if (!lane.job && isVisible(lane.element)) {
          lookUp(lane);
          if (!isDone(lane)) work(lane, () => !isCurrent(lane) || goesOn(lane));
        }
      }
      report();
    };
    // A drag is drawn in the same frame, but after its event, so that the browser can meanwhile take the next.
    document.addEventListener("settings", () => (explorer.dragging ? requestAnimationFrame(refresh) : refresh()));
    for (const kind of ["release", "table"]) document.addEventListener(kind, refresh);
    // Any other lane is about to draw anyway.
    document.addEventListener("release", () => Object.values(lanes).forEach((lane) => (!lane.busy || isDone(lane)) && explorer.rest(lane.element)));
    refresh();
  };
})(window.explorer);
