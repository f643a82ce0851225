/* The object that the scripts share, and their common helpers. Scripts load in alphabetical order, so this is the first. */
window.explorer = /** @type {Explorer} */ ({ commands: {} });

explorer.clamp = (value, low, high) => Math.min(Math.max(value, low), high);
explorer.sleep = (time) => new Promise((wake) => setTimeout(wake, time));
explorer.element = (type, props, ...children) => ({ type, props: { ...props, children } });
explorer.watch = (names, action) => document.addEventListener("settings", ({ detail }) => names.some((name) => detail.includes(name)) && action());

explorer.on = (kind, selector, action) =>
  document.addEventListener(kind, (event) => {
    const found = event.target instanceof Element && event.target.closest(selector);
    if (found) action(event, /** @type {Matched<typeof selector>} */ (found));
  });
