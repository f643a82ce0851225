/* Written into the page, so that it runs even when no file can be fetched.
   `root` is the path that files were asked for under, or empty if they are relative to the page.
   `told` is set if the server was given a prefix. */
{
  const { root, told } = document.currentScript?.dataset ?? {};
  const here = location.pathname;
  const place = document.getElementById("react-entry-point");
  if ("DashRenderer" in window) {
    // Later requests are relative to the page, so it must stand at the root.
    if (root && (!told || `${here}/` === root)) history.replaceState(history.state, "", root + location.search);
  } else if (!root && !here.endsWith("/")) {
    location.replace(`${location.origin}${here}/${location.search}`);
  } else if (place) {
    place.role = "alert";
    place.style.cssText = "font: 1.1rem/1.5 system-ui, sans-serif; max-width: 36rem; margin: 20vh auto; padding: 0 1.5rem; overflow-wrap: anywhere";
    place.textContent =
      `Detection Explorer could not load its scripts from ${root || here} on this host. ` +
      `If a proxy serves it at this address, start it with --prefix ${here} or set EXPLORER_PREFIX. ` +
      "Otherwise, reload the page.";
  }
}
