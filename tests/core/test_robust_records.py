"""Sets of signals and the robust detector on finite records, in plans, and in saved designs."""

import io
import json
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx

from detection_core import (
    IQ,
    AnyOf,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Resonance,
    Robust,
    Simple,
    Triangular,
    Tuned,
    detect,
    error_probabilities,
    load_design,
    samples_needed,
    scan,
    simulate,
    snr_needed,
)
from detection_core.studies import Option, Plan
from tests import robust_routes as slow
from tests.routes import DATA

HALF_DB = Noise(uncertainty_db=0.5)
RANGE = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95), nominal=GaussMarkov(0.9))
TARGET = {"error": 0.01, "false_alarm": 1e-3}


@pytest.mark.parametrize(
    ("signals", "counts"),
    [
        (GaussMarkov(0.9), [10_646, 2_559, 2_346]),
        (AnyOf([GaussMarkov(a) for a in (0.5, 0.7, 0.9, 0.95)], GaussMarkov(0.9)), [None, 18_247, 12_295]),
        (RANGE, [None, 18_247, 12_295]),
    ],
)
def test_the_samples_needed_at_minus_10_db(signals, counts):
    detectors = Tuned(4), Ratio(4), Robust(4)
    assert [samples_needed(signals, -10, each, **TARGET, noise=HALF_DB) for each in detectors] == counts


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_errors_agree_with_dense_matrices(seed):
    signals, snr_db, noise = slow.random_set(seed)
    detector, n = [Robust(3), Ratio(2), Optimal(), Robust(1), Tuned(2)][seed % 5], (60, 140)[seed % 3 == 0]
    criterion, problem = (
        {"false_alarm": 0.01} if seed < 7 else {"prior": 0.4},
        Problem(signals, snr_db, noise),
    )
    found = error_probabilities(signals, snr_db, detector, n, noise=noise, **criterion)
    built = problem.realise(detector, n, **criterion)
    expected = slow.log_errors(signals.signals, snr_db, noise, built, problem.nominal)
    assert (found.log_false_alarm, found.log_miss) == approx(expected, abs=2e-5)


@pytest.mark.parametrize("seed", range(4))
def test_errors_agree_with_simulation(seed):
    signals, _, noise = slow.random_set(seed)
    given = {"noise": noise, "false_alarm": 0.05}
    exact, counted = (call(signals, -3, Robust(2), 24, **given) for call in (error_probabilities, _simulate))
    for name in ("false_alarm", "miss"):
        p = getattr(exact, name)
        assert getattr(counted, name) == approx(p, abs=4 * np.sqrt(p * (1 - p) / counted.trials))


def _simulate(*arguments, **options):
    return simulate(*arguments, trials=10_000, **options)


def test_a_tally_gives_each_detector_its_own_worst_signal():
    problem, detectors = Problem(RANGE, 3, HALF_DB), [Simple(), Ratio(1)]
    tally = problem.tally(detectors, [8, 30], 6000, false_alarm=0.05)
    performances = [problem.performance(each, false_alarm=0.05) for each in detectors]
    assert [each.worst_signal(30) for each in performances] == [GaussMarkov(0.95), GaussMarkov(0.5)]
    for row, performance in enumerate(performances):
        for column, n in enumerate((8, 30)):
            _, low, high = tally.rate(row, column, 1, 0.9999)
            assert low < performance.at(n).miss < high


def test_a_range_holds_between_the_points_tried():
    members = [Resonance(f, 0.9) for f in np.linspace(0.07, 0.31, 61)]
    signals = AnyOf.between(members[0], members[-1])
    held = Robust(6).frozen_at(AnyOf([members[0], members[-1]]), 0)
    performance = Problem(signals, 0).performance(held, false_alarm=0.01)
    scanned = max(error_probabilities(each, 0, held, 50, false_alarm=0.01).log_miss for each in members)
    assert scanned - 1e-7 <= performance.at(50).log_miss < scanned + 0.005
    assert 0.07 < performance.worst_signal(50).frequency < 0.31


@pytest.mark.parametrize("criterion", [{}, {"false_alarm": 0.02}], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_the_count_is_where_the_worst_error_last_fails(seed, criterion):
    signals, _, noise = slow.random_set(seed)
    performance = Problem(signals, 6, noise).performance(Robust(2), **criterion)
    count = performance.samples_needed(0.05).value
    curve = performance.against(range(count - 1, count + 8))
    failed = (curve.log_miss if criterion else curve.log_average) > np.log(0.05)
    assert failed.tolist() == [True] + [False] * 8


def test_the_snr_needed_just_meets_the_target():
    snr_db = snr_needed(RANGE, Robust(2), 100, **TARGET, noise=HALF_DB)
    found = error_probabilities(RANGE, snr_db, Robust(2), 100, false_alarm=1e-3, noise=HALF_DB)
    assert found.miss == approx(0.01, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "low", "high", "colour", "snr_db", "m"),
    [(GaussMarkov, 0.513, 0.855, 0.433, -8.2, 3), (Triangular, 2.02, 9.46, 0.484, -4.14, 7)],
    ids=["a", "M"],
)
def test_a_count_serves_every_member_of_a_range_that_is_nearly_level(build, low, high, colour, snr_db, m):
    signals, noise = AnyOf.between(build(low), build(high)), Noise(GaussMarkov(colour))
    members = AnyOf([build(x) for x in np.linspace(low, high, 101)])
    detector = Robust(m).frozen_at(signals, snr_db, noise)
    whole, listed = (
        samples_needed(each, snr_db, detector, 1e-15, noise=noise) for each in (signals, members)
    )
    assert listed <= whole <= listed + 2


def test_a_quick_curve_follows_the_thorough_one():
    problem, lengths = Problem(RANGE, 0, HALF_DB), np.unique(1 + np.linspace(0, 14, 22) ** 2 // 1).astype(int)
    quick, full = (problem.performance(Robust(2), quick=each).against(lengths) for each in (True, False))
    assert quick.log_miss == approx(full.log_miss, abs=0.01)


def test_a_quick_curve_follows_a_worst_case_that_moves_away_and_back():
    signals = AnyOf.between(GaussMarkov(-0.35), GaussMarkov(0.9))
    problem = Problem(signals, 0.8, Noise(GaussMarkov(0.21), uncertainty_db=0.5))
    quick, full = (problem.performance(Robust(6), false_alarm=1e-3, quick=each) for each in (True, False))
    lengths = [1, 9, 34, 75, 100, 133, 207, 600]
    assert full.worst_signal(600) == full.worst_signal(1) != full.worst_signal(75)
    assert quick.against(lengths).log_miss == approx(full.against(lengths).log_miss, abs=0.01)


def test_a_plan_recommends_the_fewest_lags_that_come_close():
    detectors = [Optimal(), Simple(), Tuned(2), Robust(1), Robust(2), Robust(4)]
    plan = Problem(RANGE, -10, HALF_DB).plan(detectors=detectors, **TARGET)
    assert [each.m for each in plan.options] == [None, 0, 2, 1, 2, 4]
    assert [each.samples for each in plan.options[1:3]] == [None, None] and plan.options[-1].samples == 12_295
    assert plan.options[3].samples > 1.1 * 12_295 and plan.recommended == plan.options[4]
    assert Plan((Option(Optimal(), 5), Option(Simple(), None))).recommended is None
    assert Problem(GaussMarkov(0), 0).plan(0.1, [Ratio(1)]).options[0].samples is None


@pytest.mark.parametrize("criterion", [{"prior": 0.3}, {"false_alarm": 1e-3}], ids=str)
@pytest.mark.parametrize("detector", [Robust(2), Ratio(2)], ids=str)
def test_a_design_knows_whether_it_meets_its_target(detector, criterion):
    problem = Problem(AnyOf([IQ(GaussMarkov(a), 0.1) for a in (0.7, 0.9)]), 0, HALF_DB)
    count = problem.performance(detector, **criterion).samples_needed(0.01).value
    short, enough = (problem.design(detector, n, error=0.01, **criterion) for n in (count - 1, count))
    assert (short.meets_target, enough.meets_target) == (
        False,
        True,
    ) and short.reached > 0.01 >= enough.reached
    assert [each.code for each in short.warnings] == ["misses-target"] and not enough.warnings
    for kind in ("json", "csv", "py", "m"):
        assert "misses its target" in short.text(kind) and "misses its target" not in enough.text(kind)
    loaded = load_design(io.StringIO(short.text()))
    assert (loaded.error, loaded.signal, loaded.detector) == (0.01, problem.signal, detector)
    assert loaded.reached == approx(short.reached, rel=1e-9)


def test_a_design_says_if_a_stronger_signal_would_do_worse():
    problem = Problem(RANGE, -10, Noise(uncertainty_db=3))
    design = problem.design(Robust(2), 4, prior=0.9)
    assert "stronger-is-worse" in [each.code for each in design.warnings]
    misses = [slow.log_errors(RANGE.signals, each, Noise(), design.realisation)[1] for each in (-10, 30)]
    assert misses[1] > misses[0] + 1


@pytest.mark.parametrize("saved", json.loads((DATA / "saved_v3.json").read_text("utf-8"))["designs"])
def test_designs_saved_in_version_3_still_open_and_mean_the_same(saved):
    design = load_design(io.StringIO(json.dumps(saved)))
    written = json.loads(design.text())
    assert written.pop("log_reached", 0) == approx(saved.get("log_reached", 0), rel=1e-5)
    renewed = {"version", "made_with", "log_reached", "warnings"}
    assert all(written[key] == saved[key] for key in saved.keys() - renewed)
    options = {"prior": design.prior, "false_alarm": design.false_alarm, "bits": design.bits}
    again = Problem(design.signal, design.snr_db, design.noise).design(design.detector, saved["n"], **options)
    assert (again.e0, again.e1) == approx((saved["e0"], saved["e1"]), rel=1e-4)


@pytest.fixture(scope="module")
def receiver():
    """A robust design for I/Q samples in coloured noise, raw records, and the library's decisions on them."""
    signals = AnyOf.between(IQ(GaussMarkov(0.6), 0.08), IQ(GaussMarkov(0.9), 0.12))
    noise = Noise(GaussMarkov(-0.3), 2.0, 0.5)
    problem = Problem(signals, 0, noise)
    records = np.array([each for seed in range(8) for each in problem.draw(41, seed)])
    decided = detect(signals, 0, Robust(3), records, false_alarm=0.01, noise=noise)
    assert 0 < decided.signal_present.sum() < len(records)
    return problem.design(Robust(3), 40, false_alarm=0.01, error=0.1), records, decided


def test_the_exported_python_and_scan_make_the_librarys_decisions(receiver, tmp_path):
    design, records, decided = receiver
    design.save(tmp_path / "design.py")
    present, statistics = zip(
        *map(runpy.run_path(tmp_path / "design.py")["banded_detector"], records), strict=True
    )
    assert list(present) == decided.signal_present.tolist() and statistics == approx(decided.statistic)
    # The first block only starts the filter.
    x = np.r_[records[0, :39], records[1]]
    found = scan(x, design.signal, 0, Robust(3), 40, false_alarm=0.01, noise=design.noise, offset=0)
    assert (found.statistic[1], found.threshold) == approx((decided.statistic[1], decided.threshold))


@pytest.mark.skipif(
    not shutil.which("octave"), reason="Octave is missing; `tests/install.sh octave` adds it."
)
def test_the_exported_octave_makes_the_librarys_decisions(receiver, tmp_path):
    design, records, decided = receiver
    design.save(tmp_path / "banded_detector.m")
    np.savetxt(tmp_path / "y.txt", np.c_[records.real, records.imag])
    script = (
        "for y = load('y.txt')' [p, s] = banded_detector(complex(y(1:41), y(42:end))); "
        "printf('%d %.17g\\n', p, s); end"
    )
    output = subprocess.check_output(
        ["octave", "--no-gui", "--quiet", "--norc", "--eval", script], cwd=tmp_path
    )
    assert np.loadtxt(output.splitlines()) == approx(np.c_[decided.signal_present, decided.statistic])
