/* Starting the page, and the commands in its header. */
(function (explorer) {
  const root = document.documentElement;
  const darkSystem = matchMedia("(prefers-color-scheme: dark)");
  const PLAY_PACE = 650;
  let toastEnd = null;
  let player = null;

  /* Storage is refused in some frames and private windows; the theme then lasts only in the link. */
  function storedTheme(value) {
    try {
      if (value) localStorage.setItem("theme", value);
      return ["light", "dark"].find((theme) => theme === localStorage.getItem("theme"));
    } catch {
      return undefined;
    }
  }

  function dress() {
    const theme = explorer.state.theme || storedTheme() || "auto";
    root.dataset.theme = theme === "auto" ? (darkSystem.matches ? "dark" : "light") : theme;
    root.classList.toggle("present", Boolean(explorer.state.present));
    explorer.repaint?.();
  }

  const toast = (explorer.toast = async (text, end = explorer.sleep(2500)) => {
    const place = document.querySelector(".toast");
    place.textContent = text;
    await (toastEnd = end);
    if (toastEnd === end) place.textContent = "";
  });

  async function copy(text, what) {
    try {
      await navigator.clipboard.writeText(text);
      toast(`${what} copied`);
    } catch {
      // Browsers keep the clipboard from pages on plain HTTP, other than on localhost.
      const dialog = document.querySelector(".copying");
      dialog.showModal();
      Object.assign(dialog.querySelector("textarea"), { value: text }).select();
    }
  }

  function play({ target }, button) {
    const last = explorer.spec.settings[target].high;
    const setPlaying = (timer) => {
      clearInterval(player);
      player = timer;
      button.textContent = timer ? "Pause" : "Play";
    };
    if (player) return setPlaying(null);
    if (!(explorer.state[target] < last)) explorer.change({ [target]: 1 });
    const tick = () => {
      if (button.offsetParent) explorer.commands.nudge({ target, by: 1 });
      if (!button.offsetParent || explorer.state[target] === last) setPlaying(null);
    };
    setPlaying(setInterval(tick, PLAY_PACE));
  }

  Object.assign(explorer.commands, {
    play,
    copyLink: () => copy(explorer.writeLink(), "Link"),
    copyPython: async () => {
      const text = explorer.uploadPython() || (await explorer.python());
      return text ? copy(text, "Python") : toast("There are no results to copy yet");
    },
    togglePresentation: () => explorer.change({ present: !explorer.state.present }),
    toggleTheme: () => {
      const theme = root.dataset.theme === "dark" ? "light" : "dark";
      storedTheme(theme);
      explorer.change({ theme });
    },
    reset: () => {
      // The place on the page, its look and the open recording stay. So does a file's model, which "From a file" brings back.
      const { view, task, topic, step, figure, theme, present, recording } = explorer.state;
      const models = Object.fromEntries(explorer.models().map(([model]) => [model, explorer.state[model]]));
      explorer.forgetFile();
      explorer.banner("notice", "");
      explorer.changeUndoably({ ...explorer.defaults(), view, task, topic, step, figure, theme, present, recording, ...models });
      toast("Settings are at their defaults. Back undoes this.");
    },
    help: () => document.querySelector(".symbols").showModal(),
    close: (_, button) => button.closest("dialog").close(),
    dismiss: () => explorer.banner("notice", ""),
    fold: (_, button) => button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") !== "true"),
  });

  explorer.start = async (spec) => {
    if (explorer.spec) return;
    const query = history.state?.whole || location.search;
    explorer.spec = spec;
    explorer.watch(["theme", "present"], dress);
    explorer.watch(["view"], () => (document.querySelector("main").scrollTop = 0));
    explorer.change({ ...explorer.defaults(), theme: storedTheme() || "auto" });
    if (query) await explorer.act("open", query.slice(0, 400000), true);
    explorer.ready = true;
    explorer.writeLink();
    root.classList.add("ready");
    explorer.startLanes();
  };

  darkSystem.addEventListener("change", dress);
  dress();
})(window.explorer);
