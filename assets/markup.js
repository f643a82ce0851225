/* Putting words, tables and controls on the page, from the JSON of Dash's HTML components. See layouts/markup.py.
   They are patched in place, without a pass of Dash's renderer, so they can change in every frame of a drag. */
{
  /** @type {Record<string, string>} */
  const ATTRIBUTES = { className: "class", htmlFor: "for" };
  const NOT_ATTRIBUTES = ["children", "disable_n_clicks"];
  /** The properties that each element was last given. Attributes that other scripts set are left alone.
   * @type {WeakMap<Node, Record<string, unknown>>} */
  const given = new WeakMap();
  /** What is in each slot that Dash draws. @type {Record<string, string>} */
  const drawnByDash = {};
  /** @type {MutationObserver | undefined} */
  let mathJaxWatch;
  let hasMathJax = false;

  /** @param {Part | undefined} part @returns {(string | number | Markup)[]} */
  const listed = (part) => (Array.isArray(part) ? part.flatMap(listed) : part == null ? [] : [part]);

  // It compares with the nodes themselves, since a browser that translates the page replaces their text.
  explorer.patch = (parent, children) => {
    let node = parent.firstChild;
    for (const part of listed(children)) {
      const isText = typeof part !== "object";
      const name = isText ? "#text" : part.type.toLowerCase();
      if (node?.nodeName.toLowerCase() !== name) {
        const made = isText ? new Text() : document.createElementNS(name === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI, name);
        node ? node.replaceWith(made) : parent.append(made);
        node = made;
      }
      if (!isText) update(/** @type {Element} */ (node), part.props);
      else if (node.nodeValue !== String(part)) node.nodeValue = String(part);
      node = node.nextSibling;
    }
    while (node?.nextSibling) node.nextSibling.remove();
    node?.remove();
  };

  /** @param {Element} element @param {Markup["props"]} props */
  const update = (element, props) => {
    const before = given.get(element) ?? {};
    for (const name in { ...before, ...props }) {
      const value = props[name];
      if (value === before[name] || NOT_ATTRIBUTES.includes(name)) continue;
      const isFlag = typeof value === "boolean" && !/-|spellCheck/.test(name);
      if (value == null || (isFlag && !value)) element.removeAttribute(ATTRIBUTES[name] ?? name);
      else element.setAttribute(ATTRIBUTES[name] ?? name, isFlag ? "" : String(value));
    }
    given.set(element, props);
    explorer.patch(element, props.children);
  };

  /** @param {Part | undefined} children @returns {boolean} */
  const hasProse = (children) => listed(children).some((part) => typeof part === "object" && (part.type === "Markdown" || hasProse(part.props.children)));

  /** MathJax loads late, and fails on a text that has left the page by then. So texts ask for it only once
   * it has set a formula that never leaves. @param {string} id */
  const drawByDash = (id) => {
    dash_clientside.set_props(id, { children: JSON.parse(drawnByDash[id], (key, value) => (key === "mathjax" ? hasMathJax : value)) });
    if (mathJaxWatch) return;
    const trial = /** @type {HTMLElement} */ (document.getElementById("first-formula"));
    mathJaxWatch = new MutationObserver(() => {
      if (hasMathJax || !trial.querySelector("svg")) return;
      hasMathJax = true;
      Object.keys(drawnByDash).forEach(drawByDash);
    });
    mathJaxWatch.observe(trial, { childList: true, subtree: true });
    dash_clientside.set_props(trial.id, { children: { namespace: "dash_core_components", type: "Markdown", props: { children: "$x$", mathjax: true } } });
  };

  explorer.fill = (parts) => {
    for (const [id, children] of Object.entries(parts)) {
      const slot = document.getElementById(id);
      if (!slot) continue;
      const wasMarked = slot.querySelector("tr.marked");
      if (!(id in drawnByDash) && !hasProse(children)) explorer.patch(slot, children);
      else if (drawnByDash[id] !== JSON.stringify(children)) {
        if (!(id in drawnByDash)) slot.replaceChildren();
        drawnByDash[id] = JSON.stringify(children);
        drawByDash(id);
      }
      // A table that scrolls within its card brings its marked row into sight when the mark moves.
      const [row] = explorer.all(".scrolls tr.marked", slot);
      const scroller = row !== wasMarked && row?.closest(".scroller");
      if (scroller) scroller.scrollTop = row.offsetTop - (scroller.clientHeight - row.offsetHeight) / 2;
    }
  };

  explorer.mount = () => {
    for (const branch of explorer.all("[data-markup]")) {
      explorer.patch(branch, JSON.parse(branch.dataset.markup ?? ""));
      delete branch.dataset.markup;
    }
  };
}
