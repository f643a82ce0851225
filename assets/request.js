/* One request to a lane. callbacks/dispatch/lanes.py says what it holds, and packing.py there how its arrays travel.
   No other script knows Dash's wire format, whose server side is callbacks/adapters/dash_callbacks.py. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const HEALTH_CHECK_INTERVAL = 3000;
  const GIVE_UP = 120000;
  /** The server refused the request, failed on it or gave up on it. The same request would fare no better. */
  const FINAL_STATUSES = [400, 413, 500, 504];
  /** The arrays in each lane's last answer, by key. @type {Record<string, Record<string, Coordinates>>} */
  const arraysOf = {};
  let serial = 0;

  const isAlive = () =>
    fetch(`${explorer.spec.prefix}health`, { cache: "no-store", signal: AbortSignal.timeout(2 * HEALTH_CHECK_INTERVAL) }).then(
      (response) => response.ok,
      () => false,
    );

  /** @param {string} text */
  const numbers = (text) => {
    const letters = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
    const bytes = new DataView(new ArrayBuffer(letters.length));
    for (let at = 0; at < letters.length; at++) bytes.setUint8(at, letters.charCodeAt(at));
    return Array.from({ length: letters.length / 8 }, (_, at) => bytes.getFloat64(8 * at, true)).map((value) => (Number.isFinite(value) ? value : null));
  };

  /** Puts the arrays back in their traces, and returns them.
   * @param {Answer} answer @param {Record<string, Coordinates>} held */
  const unpack = ({ figures = {}, arrays = {} }, held) => {
    /** @type {Record<string, Coordinates>} */
    const used = {};
    for (const trace of Object.values(figures).flatMap((figure) => figure.data)) {
      for (const side of /** @type {const} */ (["x", "y"])) {
        const key = trace[side];
        if (typeof key !== "string") continue;
        used[key] ??= held[key] ?? numbers(arrays[key]);
        trace[side] = used[key];
      }
    }
    return used;
  };

  explorer.ask = async (lane, state, token) => {
    const held = arraysOf[lane] ?? {};
    const value = { id: ++serial, state, token, held: Object.keys(held) };
    const body = JSON.stringify({
      output: `answer-${lane}.data`,
      outputs: { id: `answer-${lane}`, property: "data" },
      inputs: [{ id: `ask-${lane}`, property: "data", value }],
      changedPropIds: [`ask-${lane}.data`],
    });
    const started = Date.now();
    const attempt = new AbortController();
    // Slow work is fine; a server that has gone silent is not.
    const watch = setInterval(async () => (Date.now() - started < GIVE_UP && (await isAlive())) || attempt.abort(), HEALTH_CHECK_INTERVAL);
    try {
      const headers = { "Content-Type": "application/json" };
      const response = await fetch(`${explorer.spec.prefix}_dash-update-component`, { method: "POST", headers, body, signal: attempt.signal });
      const reply = await response.json();
      if (FINAL_STATUSES.includes(response.status) && reply.error?.settings) return { id: value.id, error: reply.error, uses: Object.keys(state) };
      const answer = reply.response[`answer-${lane}`].data;
      arraysOf[lane] = unpack(answer, held);
      return answer;
    } catch {
      return null;
    } finally {
      clearInterval(watch);
    }
  };
}
