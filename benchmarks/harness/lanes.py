"""Asking the server as the page does."""

import json
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

PATH = "_dash-update-component"
# The seconds after which a wait counts as a hang. Nothing should come near it, even on a busy machine.
PATIENCE = 120
_DIRECT = build_opener(ProxyHandler({}))


def fetch(url, body=None, **headers):
    """The response, whatever its status."""
    request = Request(url, body, {"Content-Type": "application/json", **headers})
    try:
        return _DIRECT.open(request, timeout=PATIENCE)
    except HTTPError as refusal:
        return refusal


def envelope(lane, state, token=None):
    request = {"id": 1, "state": state, "token": token}
    return {
        "output": f"answer-{lane}.data",
        "outputs": {"id": f"answer-{lane}", "property": "data"},
        "inputs": [{"id": f"ask-{lane}", "property": "data", "value": request}],
        "changedPropIds": [f"ask-{lane}.data"],
    }


class Lanes:
    """`post` takes a JSON body and returns the decoded reply."""

    def __init__(self, post):
        self.post = post

    @classmethod
    def of(cls, app):
        client = app.server.test_client()
        return cls(lambda body: client.post(PATH, json=body).get_json())

    @classmethod
    def at(cls, url):
        return cls(lambda body: json.load(fetch(url + PATH, json.dumps(body).encode())))

    def ask(self, lane, state, token=None):
        return self.post(envelope(lane, state, token))["response"][f"answer-{lane}"]["data"]

    def steps(self, lane, state):
        """Each step's answer, until the work is finished."""
        answer = {"next": None}
        while True:
            answer = self.ask(lane, state, answer["next"])
            assert "error" not in answer, answer["error"]
            yield answer
            if answer["next"] is None:
                return

    def finish(self, lane, **state):
        """What is on the page once the work is finished."""
        shown = {"figures": {}, "parts": {}, "overlays": {}, "python": ""}
        for answer in self.steps(lane, state):
            for name in ("figures", "parts", "overlays"):
                shown[name] |= answer[name]
            shown["python"] = answer["python"] or shown["python"]
        return shown


def text(component):
    """The words in a tree of Dash components."""
    match component:
        case {"props": props}:
            return text(props.get("children"))
        case dict():
            return text(list(component.values()))
        case list():
            return " ".join(" ".join(map(text, component)).split())
    return "" if component is None else str(component)
