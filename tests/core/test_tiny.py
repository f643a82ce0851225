"""Arithmetic on a probability below the range of a float gives a number, or points to the logs."""

import math
import pickle
from decimal import Decimal

import numpy as np
import pytest

from detection_core import GaussMarkov, Simple, error_probabilities

USUAL, TINY = (error_probabilities(GaussMarkov(0.5), 10, Simple(), n) for n in (20, 20_000))


@pytest.mark.parametrize(
    ("work", "log"),
    [
        (lambda p: p, lambda x: x),
        (lambda p: p * 0.5, lambda x: x + math.log(0.5)),
        (lambda p: np.float64(3) * p * 0.5, lambda x: x + math.log(1.5)),
        (lambda p: p / np.int64(4), lambda x: x - math.log(4)),
        (lambda p: 2.0 / p, lambda x: math.log(2) - x),
        (lambda p: p**0.5, lambda x: x / 2),
        (np.sqrt, lambda x: x / 2),
        (lambda p: sum([p, p, 0.0]), lambda x: x + math.log(2)),
        (lambda p: abs(-p) * Decimal(2), lambda x: x + math.log(2)),
        (lambda p: 0.25 - p, lambda x: math.log(0.25)),
        (lambda p: pickle.loads(pickle.dumps(p)) * 1.0, lambda x: x),
    ],
)
def test_arithmetic_keeps_the_value(work, log):
    assert TINY.log_miss < -1000 and isinstance(TINY.miss, Decimal)
    assert np.log(work(TINY.miss)) == pytest.approx(log(TINY.log_miss), abs=1e-6)


def test_a_list_of_usual_and_tiny_probabilities():
    misses, logs = [USUAL.miss, TINY.miss], np.array([USUAL.log_miss, TINY.log_miss])
    for function, base in ((np.log, math.e), (np.log2, 2), (np.log10, 10)):
        assert function(misses).astype(float) == pytest.approx(logs / math.log(base))
    assert np.min(misses) == TINY.miss and np.argmax(misses) == 0
    assert float(np.mean(misses)) == pytest.approx(USUAL.miss / 2)
    assert isinstance(USUAL.miss, float) and np.array([USUAL.miss]).dtype == float


def test_logs_and_comparisons():
    assert np.log10(TINY.average) == pytest.approx(TINY.log_average / math.log(10))
    assert np.log2(TINY.false_alarm) == pytest.approx(TINY.log_false_alarm / math.log(2))
    assert 0 < TINY.miss < 1e-300 and np.float64(1e-300) > TINY.miss
    assert np.array([USUAL.miss, TINY.miss], dtype=object)[1] == TINY.miss


@pytest.mark.parametrize(
    "work",
    [
        lambda p: np.ones(3) * p,
        lambda p: p * np.ones(3),
        np.tanh,
    ],
)
def test_what_numpy_cannot_hold_points_to_the_logs(work):
    with pytest.raises(TypeError, match="log_miss"):
        work(TINY.miss)


@pytest.mark.parametrize("work", [float, lambda p: np.array([p], dtype=float)[0]])
def test_a_float_that_became_zero_is_reported(work):
    with pytest.warns(UserWarning, match="log_miss") as caught:
        assert work(TINY.miss) == 0
    assert caught[0].message.code == "underflow"
