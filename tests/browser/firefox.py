"""A stock Firefox, driven by WebDriver BiDi. Playwright needs commands that the ESR releases lack."""

import base64
import itertools
import json
import os
import re
import shutil
from contextlib import contextmanager

from tests.servers import Process, eventually

PATH = os.environ.get("FIREFOX") or shutil.which("firefox-esr") or shutil.which("firefox")
_PREFERENCES = {
    # Pages are opened by address, so with no look-ups Firefox's own services reach nothing.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
    "browser.download.viewableInternally.enabledTypes": "",
}


class Firefox:
    """`faults` gathers console errors and uncaught exceptions."""

    def __init__(self, socket, downloads):
        self._socket, self._serials = socket, itertools.count()
        self.downloads, self.faults = downloads, []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])

    def send(self, method, **params):
        serial = next(self._serials)
        self._socket.send(json.dumps({"id": serial, "method": method, "params": params}))
        while (message := json.loads(self._socket.recv(timeout=120))).get("id") != serial:
            if message.get("params", {}).get("level") == "error":
                self.faults.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]


class Tab:
    """`evaluate` and `mouse` work as on Playwright's pages, so that the same helpers serve both browsers."""

    def __init__(self, browser, url, width, height):
        self._browser, self.mouse = browser, self
        self._context = browser.send("browsingContext.create", type="window")["context"]
        self._send("browsingContext.setViewport", viewport={"width": width, "height": height})
        self._send("browsingContext.navigate", url=url, wait="complete")

    def _send(self, method, **params):
        return self._browser.send(method, context=self._context, **params)

    def _run(self, expression):
        target = {"context": self._context}
        reply = self._browser.send("script.evaluate", expression=expression, target=target, awaitPromise=True)
        assert reply["type"] == "success", reply["exceptionDetails"]["text"]
        return reply["result"]

    def evaluate(self, function, argument=None):
        call = f"({function})({json.dumps(argument)})"
        return json.loads(self._run(f"(async () => JSON.stringify((await {call}) ?? null))()")["value"])

    def text(self, selector):
        return self.evaluate("selector => document.querySelector(selector).innerText", selector)

    def rectangle(self, selector):
        return self.evaluate(
            """(selector) => {
                const found = explorer.all(selector).find((each) => each.checkVisibility());
                found.scrollIntoView({ block: "center" });
                return found.getBoundingClientRect();
            }""",
            selector,
        )

    def _act(self, kind, *actions):
        self._send("input.performActions", actions=[{"type": kind, "id": kind, "actions": actions}])

    def move(self, x, y, steps=1):
        self._act("pointer", {"type": "pointerMove", "x": x, "y": y, "duration": 30 * (steps - 1)})

    def down(self):
        self._act("pointer", {"type": "pointerDown", "button": 0})

    def up(self):
        self._act("pointer", {"type": "pointerUp", "button": 0})

    def click(self, selector):
        place = self.rectangle(selector)
        self.move(place["x"] + place["width"] / 2, place["y"] + place["height"] / 2)
        self.down()
        self.up()

    def type(self, keys):
        self._act("key", *({"type": kind, "value": key} for key in keys for kind in ("keyDown", "keyUp")))

    def choose(self, selector, path):
        chooser = self._run(f"document.querySelector({json.dumps(selector)})")
        self._send("input.setFiles", element={"sharedId": chooser["sharedId"]}, files=[str(path)])

    def screenshot(self, path):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(base64.b64decode(self._send("browsingContext.captureScreenshot")["data"]))

    def close(self):
        self._send("browsingContext.close")


@contextmanager
def firefox(folder):
    """Firefox with its profile and its downloads in `folder`."""
    from websockets.sync.client import connect

    (downloads := folder / "downloads").mkdir()
    preferences = _PREFERENCES | {"browser.download.dir": str(downloads)}
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items())
    (folder / "user.js").write_text("".join(lines))
    command = [PATH, "--headless", "--no-remote", "--profile", str(folder), "--remote-debugging-port=0"]
    with Process(command, HOME=str(folder)) as process:
        address = eventually(lambda: re.search(r"ws://\S+(?=\n)", process.log))[0]
        with connect(f"{address}/session", proxy=None, max_size=None, ping_interval=None) as socket:
            yield Firefox(socket, downloads)
