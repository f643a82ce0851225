"""Holding the page's requests back, so that a test can look at a state that would otherwise pass."""

from tests.chromium import until

_HOLD = """() => {
    const ask = explorer.ask, isHeld = WHICH;
    window.holding = { isOn: true, waiting: [], asked: 0, answered: 0 };
    explorer.ask = async (lane, state, token, script) => {
        holding.asked++;
        if (holding.isOn && isHeld(lane, token)) await new Promise((go) => holding.waiting.push(go));
        return ask(lane, state, token, script).finally(() => holding.answered++);
    };
}"""
EVERY_REQUEST = "() => true"
LATER_STEPS = "(lane, token) => token != null && lane !== 'action'"
# A server with this patch takes many steps over long work, however fast the machine is.
SHORTEST_STEPS = "from callbacks.views import asking; asking.STEP_SECONDS = 0"


class Hold:
    """From now on, the requests that `which` picks wait in the browser until they are released."""

    def __init__(self, page, which=EVERY_REQUEST):
        self._page = page
        page.evaluate(_HOLD.replace("WHICH", which))

    @property
    def asked(self):
        """How many requests the page has made since, whether held or not."""
        return self._page.evaluate("holding.asked")

    def wait(self):
        until(self._page, "() => holding.waiting.length")

    def release(self):
        self._page.evaluate("holding.isOn = false, holding.waiting.forEach((go) => go())")

    def wait_for_the_answers(self):
        until(self._page, "() => holding.answered === holding.asked", frames=2)
