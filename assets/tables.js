/* A table that scrolls within its card brings its marked row into sight when the mark moves. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  /** @type {WeakMap<Element, HTMLElement | null>} */
  const lastMarked = new WeakMap();

  /** @param {Element} card */
  const reveal = (card) => {
    /** @type {HTMLElement | null} */
    const row = card.querySelector("tr.marked");
    const scroller = row?.closest(".scroller");
    if (row && scroller && row !== lastMarked.get(card)) scroller.scrollTop = row.offsetTop - (scroller.clientHeight - row.offsetHeight) / 2;
    lastMarked.set(card, row);
  };

  const watch = () => {
    for (const card of explorer.all(".card.scrolls")) {
      new MutationObserver(() => reveal(card)).observe(card, { subtree: true, childList: true, attributeFilter: ["class"] });
    }
  };

  // The first change of settings comes once the page is there.
  document.addEventListener("settings", watch, { once: true });
}
