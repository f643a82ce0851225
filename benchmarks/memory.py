"""The memory of a whole server with one worker, over 5,000 different requests, with the default cache."""

import random
from typing import Any

from .harness.servers import Explorer
from .timing import heading, row

LANES = (
    ["compare"] * 30
    + ["detector"] * 6
    + ["mismatch", "export", "chain", "signal"] * 2
    + ["bandwidth", "coefficients", "map", "samples", "simulation"]
)


def random_state(rng: random.Random) -> dict[str, Any]:
    return {
        "signal": rng.choice(["gauss_markov"] * 6 + ["triangular", "resonance", "band_limited"]),
        "a": rng.uniform(0, 0.999),
        "M": rng.randint(1, 100),
        "sharpness": rng.uniform(0, 0.999),
        "high": rng.uniform(0.005, 0.5),
        "snr": rng.uniform(-20, 40),
        "m": rng.randint(0, 16),
        "n": round(10 ** rng.uniform(0, 3)),
    }


def main() -> None:
    rng, sizes = random.Random(0), []
    with Explorer("--workers", "1") as server:
        for count in range(5001):
            if count % 1000 == 0:
                sizes.append(server.megabytes())
            answer = server.lanes.ask(rng.choice(LANES), random_state(rng))
            assert "error" not in answer, answer
    heading("Requests", *(f"{1000 * at:,}" for at in range(len(sizes))), "Last over first thousand")
    row("Memory", *(f"{size:.0f} MB" for size in sizes), f"{sizes[-1] / sizes[1]:.2f}×")
