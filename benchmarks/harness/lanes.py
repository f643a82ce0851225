"""Asking the server as the page does."""

import json
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

PATH = "answer"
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
    return {"lane": lane, "state": state, "token": token}


def addressed(request, is_release):
    """The path and the body that carry a request. Release 1.2.0 takes it in Dash's wire format."""
    if not is_release:
        return PATH, request
    lane = request["lane"]
    return "_dash-update-component", {
        "output": f"answer-{lane}.data",
        "outputs": {"id": f"answer-{lane}", "property": "data"},
        "inputs": [{"id": f"ask-{lane}", "property": "data", "value": request}],
    }


def answer_in(reply, lane):
    return reply["response"][f"answer-{lane}"]["data"] if "response" in reply else reply


class Lanes:
    """`post` takes a path and a JSON body, and returns the decoded reply."""

    def __init__(self, post, is_release=False):
        self.post, self.is_release = post, is_release

    @classmethod
    def of(cls, app):
        client = app.server.test_client()
        is_release = f"/{PATH}" not in {rule.rule for rule in app.server.url_map.iter_rules()}

        def post(path, body):
            return client.post(path, data=json.dumps(body), content_type="application/json").get_json()

        return cls(post, is_release)

    @classmethod
    def at(cls, url, is_release=False):
        return cls(lambda path, body: json.load(fetch(url + path, json.dumps(body).encode())), is_release)

    def ask(self, lane, state, token=None):
        return answer_in(self.post(*addressed(envelope(lane, state, token), self.is_release)), lane)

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
