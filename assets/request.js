/* Requests to the server. callbacks/dispatch/lanes.py says what a lane's holds, and encoding.py there how its arrays travel. */
{
  const HEALTH_CHECK_INTERVAL = 3000;
  const GIVE_UP = 120000;
  /** The server refused the request, failed on it or gave up on it. The same request would fare no better. */
  const FINAL_STATUSES = [400, 413, 500, 504];
  /** The arrays in each lane's last answer, by key. @type {Record<string, Record<string, Coordinates>>} */
  const arraysOf = {};

  explorer.LOGIN = "Your login has expired. Reload the page to log in again: its address keeps your settings.";

  const isAlive = () =>
    fetch(`${explorer.spec.prefix}health`, { cache: "no-store", redirect: "manual", signal: AbortSignal.timeout(2 * HEALTH_CHECK_INTERVAL) }).then(
      (response) => response.status < 500,
      () => false,
    );

  /** @param {string} text */
  const numbers = (text) => {
    const letters = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
    const bytes = new Uint8Array(letters.length).map((_, at) => letters.charCodeAt(at));
    return Array.from(new Float64Array(bytes.buffer), (value) => (Number.isFinite(value) ? value : null));
  };

  explorer.unpack = ({ figures = {}, arrays = {} }, held) => {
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

  explorer.post = async (path, request) => {
    const started = Date.now();
    const attempt = new AbortController();
    // Slow work is fine; a server that has gone silent is not.
    const watch = setInterval(async () => (Date.now() - started < GIVE_UP && (await isAlive())) || attempt.abort(), HEALTH_CHECK_INTERVAL);
    try {
      const sent = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) };
      const response = await fetch(explorer.spec.prefix + path, { ...sent, redirect: "manual", signal: attempt.signal });
      // A proxy that wants a login refuses, redirects, or answers with a page of its own.
      const isPage = response.ok && response.headers.get("Content-Type")?.includes("html");
      if (isPage || response.type === "opaqueredirect" || [401, 403].includes(response.status)) return { error: { message: explorer.LOGIN, settings: [] } };
      const reply = await response.json();
      return response.ok || (FINAL_STATUSES.includes(response.status) && reply.error?.settings) ? reply : null;
    } catch {
      return null;
    } finally {
      clearInterval(watch);
    }
  };

  explorer.ask = async (lane, state, token, script) => {
    const held = arraysOf[lane] ?? {};
    const answer = /** @type {Answer | null} */ (await explorer.post("answer", { lane, state, token, script, held: Object.keys(held) }));
    if (!answer) return null;
    // After a refusal, any change of setting is worth another try.
    answer.uses ??= Object.keys(state);
    arraysOf[lane] = explorer.unpack(answer, held);
    return answer;
  };
}
