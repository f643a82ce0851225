/* Written into the page, so that it runs even when no file can be fetched. `root` starts the page's addresses. */
{
  const root = document.currentScript?.dataset.root;
  const here = location.pathname;
  const explain = () => {
    const place = Object.assign(document.createElement("p"), { role: "alert" });
    place.style.cssText = "font: 1.1rem/1.5 system-ui, sans-serif; max-width: 36rem; margin: 20vh auto; padding: 0 1.5rem; overflow-wrap: anywhere";
    place.textContent =
      "Detection Explorer could not load its scripts. " +
      `If a proxy serves it at this address, start it with --prefix ${here} or set EXPLORER_PREFIX. ` +
      "Otherwise, reload the page.";
    document.body.replaceChildren(place);
  };
  if ("explorer" in window) {
    // Links to the examples are relative to the page.
    if (`${here}/` === root) history.replaceState(history.state, "", root + location.search);
  } else if (root !== "./" || here === "/") explain();
  else if (!here.endsWith("/")) location.replace(`${location.origin}${here}/${location.search}`);
  else {
    // The path may be a mistaken one on this very server, and not a proxy's.
    const isOurs = fetch("/assets/inline/rescue.js").then((response) => response.ok && response.headers.get("Content-Type")?.includes("javascript"));
    isOurs.then((found) => (found ? location.replace(`/${location.search}`) : explain()), explain);
  }
}
