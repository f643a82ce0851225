/* A lane's answers at the stops of its sliders, fetched ahead so that a drag never waits for the server.
   callbacks/tables.py says what a table holds. */
{
  /** Smaller tables are costly, and are fetched only for the slider that the user has last come near. */
  const CHEAP = 32;
  const MOST_ROWS = 12;
  const AT_ONCE = 3;
  /** How long the settings must rest before tables are fetched, and how long to wait after a refusal. */
  const [REST, PAUSE] = [60, 2000];
  /** By lane, slider and other settings. The most recently wanted is last. @type {Map<string, Row>} */
  const rows = new Map();
  /** The tables that each lane's last answer offered, and the settings that it read. @type {Map<string, [Answer["tables"], [string, Value][]]>} */
  const offers = new Map();
  let near = "snr";
  let [inFlight, timer] = [0, 0];

  explorer.tabulated = (lane) => {
    for (const { request, frames } of rows.values()) {
      const isSame = request.lane === lane && Object.entries(request.state).every(([name, value]) => explorer.state[name] === value);
      const frame = isSame && frames.get(explorer.state[request.along]);
      if (frame) return frame;
    }
  };

  /** False if the server is busy or out of reach. @param {Row} row @param {number} size @param {number} part */
  const load = async (row, size, part) => {
    const request = { ...row.request, size, part };
    const table = /** @type {Table | null} */ (await explorer.post("table", request));
    if (!table?.frames) return Boolean(table);
    const held = Object.assign({}, ...[...rows.values()].map((each) => each.arrays));
    const lacks = table.keys.some((key) => !held[key]);
    const { arrays } = /** @type {Table | null} */ (lacks ? await explorer.post("table", { ...request, bundle: table.bundle }) : null) ?? {};
    if (lacks && !arrays) return false;
    for (const [at, frame] of table.frames.entries()) {
      if (!frame) continue;
      const used = explorer.unpack({ ...frame, arrays }, held);
      for (const each of [held, row.arrays]) Object.assign(each, used);
      row.frames.set(table.stops[at], frame);
    }
    document.dispatchEvent(new Event("table"));
    return true;
  };

  /** The tables that the lanes on show lack: the slider in the hand first, and the nearest stops first. */
  const lacking = () => {
    const wanted = [];
    for (const [lane, [tables, settings]] of offers) {
      if (document.querySelector(`[data-lane="${lane}"]`)?.closest("[hidden]")) continue;
      for (const [along, size] of Object.entries(tables)) {
        const [slider] = explorer.all(`input[type=range][data-setting="${along}"]`);
        if (!slider || (along !== near && (size < CHEAP || explorer.dragging))) continue;
        const request = { lane, along, state: Object.fromEntries(settings.filter(([name]) => name !== along)) };
        const name = JSON.stringify(request);
        const row = rows.get(name) ?? { request, frames: new Map(), arrays: {}, asked: new Set() };
        rows.delete(name);
        rows.set(name, row);
        const [here, last] = [slider.value, slider.max].map((value) => Math.round((Number(value) - Number(slider.min)) / Number(slider.step || 1)));
        for (let part = 0; part * size <= last; part++) {
          if (!row.asked.has(`${size} ${part}`)) wanted.push({ row, size, part, distance: Math.abs((part + 0.5) * size - here) + (along === near ? 0 : 1000) });
        }
      }
    }
    for (const name of [...rows.keys()].slice(0, -MOST_ROWS)) rows.delete(name);
    return wanted.sort((one, other) => one.distance - other.distance);
  };

  /** @param {number} delay */
  const fetchAfter = (delay) => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      lacking().slice(0, AT_ONCE - inFlight).forEach(async ({ row, size, part }) => {
        inFlight++;
        row.asked.add(`${size} ${part}`);
        if (!(await load(row, size, part))) {
          await explorer.sleep(PAUSE);
          row.asked.delete(`${size} ${part}`);
        }
        inFlight--;
        fetchAfter(0);
      });
    }, delay);
  };

  explorer.offer = (lane, { uses, tables }, state) => {
    offers.set(lane, [tables, uses.map((name) => [name, state[name]])]);
    if (!explorer.dragging) fetchAfter(REST);
  };

  explorer.isTabulated = () => !inFlight && !lacking().length;

  for (const kind of /** @type {const} */ (["pointerover", "focusin", "input"])) {
    explorer.on(kind, "input[type=range]", (_, { dataset: { setting: name = near } }) => {
      if (name === near) return;
      near = name;
      fetchAfter(0);
    });
  }
  document.addEventListener("release", () => fetchAfter(0));
}
