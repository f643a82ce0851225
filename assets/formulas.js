/* MathJax loads late, and dcc.Markdown then typesets every text that has asked, even one that the reader has
   already turned away from. That one cannot be measured, and fills the console with errors, so it is skipped. */
{
  /** @typedef {(elements: Element[]) => void} Typeset */
  /** @type {{ typeset?: Typeset } | undefined} */
  let loaded;
  /** @type {Typeset | undefined} */
  let guarded;

  // It must stay undefined until it has loaded, or Dash would never load it.
  Object.defineProperty(window, "MathJax", {
    configurable: true,
    set: (value) => {
      loaded = value;
    },
    get: () => {
      const typeset = loaded?.typeset;
      if (loaded && typeset && typeset !== guarded) {
        guarded = (elements) => typeset(elements.filter((element) => element?.isConnected));
        loaded.typeset = guarded;
      }
      return loaded;
    },
  });
}
