"""The scan against `detect` and against dense matrices, and the summary against the scan."""

import warnings
from itertools import groupby

import numpy as np
import pytest

from detection_core import (
    ARMA,
    IQ,
    Banded,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    ReadError,
    ReadWarning,
    Simple,
    Tuned,
    detect,
)
from detection_core.recordings import Events, Scanner, Summary, scan
from tests.recordings.signals import coloured, dense_statistic, white

SHAPES = {True: [1, -0.5 - 0.3j, 0.2j, 0.1], False: [1, -0.5, 0.3, 0.1]}
SIGNALS = {True: IQ(GaussMarkov(0.9), 0.1), False: GaussMarkov(0.9)}
NOISES = {iq: Noise(ARMA(a=a), 4.0) for iq, a in SHAPES.items()}
DETECTORS = [Optimal(), Simple(), Tuned(3), Ratio(4), Banded([0.3, 0.1])]


def capture(size=80_000, iq=True):
    x = 2 * coloured(SHAPES[iq], size, iq=iq)
    x[40_000:45_000] += 6 * coloured([1, -0.9 * np.exp(0.2j * np.pi) if iq else -0.9], 5000, 1, iq)
    return x


def run(x, detector=Ratio(4), n=64, iq=True, **options):  # noqa: B008
    return scan(x, SIGNALS[iq], -3, detector, n, false_alarm=0.01, noise=NOISES[iq], **options)


@pytest.mark.slow
@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("detector", DETECTORS, ids=repr)
@pytest.mark.parametrize("n", [2, 50, 4500])
def test_each_block_is_scored_as_detect_scores_it(detector, n, iq):
    x = capture(iq=iq)
    found, first = run(x, detector, n, iq), -(-3 // n)
    records = np.lib.stride_tricks.sliding_window_view(x, n + 3)[first * n - 3 :: n]
    decided = detect(SIGNALS[iq], -3, detector, records, false_alarm=0.01, noise=NOISES[iq])
    assert found.statistic.size == x.size // n
    assert np.isnan(found.statistic[:first]).all() and not found.signal_present[:first].any()
    assert np.abs(found.statistic[first:] - decided.statistic).max() < 1e-12 * np.abs(decided.statistic).max()
    assert found.threshold == decided.threshold
    assert np.array_equal(found.signal_present[first:], decided.signal_present)


@pytest.mark.slow
@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("single", [True, False])
def test_the_cut_of_the_input_changes_no_bit(single, iq):
    x, rng = capture(iq=iq) + 0.5, np.random.default_rng(7)
    x[33_000:33_040], x[60_000], x[70_000:70_300] = 0, np.nan, 1e4 * x[70_000:70_300]
    x = x.astype((np.complex64 if iq else np.float32) if single else x.dtype)
    whole = run(x, iq=iq)
    for pieces in (2, 30, 3000):
        chunks = np.split(x, np.sort(rng.integers(0, x.size, pieces)))
        found = run(iter(chunks), iq=iq)
        assert np.array_equal(found.statistic, whole.statistic, equal_nan=True)
        assert (found.offset, found.notes) == (whole.offset, whole.notes)
        scanner = Scanner(whole.realisation)
        events = [event for chunk in chunks for event in scanner.feed(chunk)]
        assert [*events, *scanner.finish()] == list(whole.events)
        assert scanner.alarms == whole.signal_present.sum()


@pytest.mark.parametrize("burst_db", [30, 45, 60, 90, 130])
@pytest.mark.parametrize("offset", [0, 3000 - 1000j])
def test_single_precision_is_enough_beside_a_burst_and_an_offset(burst_db, offset):
    x = capture() + offset
    for start in range(50_000, 78_000, 1777):
        x[start : start + 200] += 10 ** (burst_db / 20) * np.exp(0.7j * np.arange(200))
    found = run(x := x.astype(np.complex64))
    exact = dense_statistic(x.astype(complex) - found.offset, found.realisation)
    # Against the scatter that noise of each block's own level gives the statistic.
    errors = np.abs(found.statistic - exact) / (exact[1:500].std() * np.maximum(found.level, 1))
    assert errors[1:].max() < 1e-3


def test_an_offset_is_removed_and_one_that_comes_late_is_reported():
    x = 2 * coloured(SHAPES[True], 400_000)
    clean, found, left = run(x), run(x + (3 - 2j)), run(x + (3 - 2j), offset=0)
    assert (clean.offset, clean.notes) == (0, ())
    assert abs(found.offset - (3 - 2j)) < 0.05 and found.notes == (found.notes[0],)
    assert np.mean(found.signal_present != clean.signal_present) < 0.001
    assert "remains" in left.notes[0]
    x[100_000:] += 1
    assert "remains" in run(x).notes[0]


def test_blocks_with_a_gap_are_not_scored_and_the_rest_are_untouched():
    x = capture()
    whole = run(x)
    x[6400:6526], x[12_800], x[79_960:] = 0, np.inf, 0
    found = run(x)
    # The filter's three taps carry the first gap into block 102.
    assert np.flatnonzero(np.isnan(found.statistic)).tolist() == [0, 100, 101, 102, 200, 1249]
    assert np.nanmax(np.abs(found.statistic - whole.statistic)) < 1e-10
    assert "167 samples in 3 gaps" in found.notes[0]


def test_clipping_and_a_wrong_level_are_reported():
    assert "clipped" in run(capture().view(float).clip(-9, 9).view(complex)).notes[0]
    assert "below the noise that the detector expects" in run(capture() / 1000, Tuned(2)).notes[0]


def test_false_alarms_come_at_the_rate_asked_for_and_the_ratio_ignores_the_level():
    x = 2 * coloured(SHAPES[True], 2_000_000, 3)
    for detector in DETECTORS:
        assert run(x, detector).signal_present.mean() == pytest.approx(0.01, abs=0.002)
    assert np.array_equal(run(x * 1e6).signal_present, run(x).signal_present)


def test_events_are_the_runs_and_the_trace_is_their_envelope():
    found, at, runs = run(capture()), 0, []
    for present, group in groupby(found.signal_present):
        size = len(list(group))
        runs += [(64 * at, 64 * (at + size), found.statistic[at : at + size].max())] * bool(present)
        at += size
    assert [(event.start, event.stop, event.peak) for event in found.events] == runs
    assert [(event.start // 100, event.stop // 100) for event in found.events.lasting(1000)] in (
        [(400, 449)],
        [(400, 450)],
    )
    trace = found.trace((6400, 70_400), 100)
    assert np.array_equal(trace.high, found.statistic[100:1100].reshape(100, 10).max(axis=1))
    assert np.array_equal(trace.present, found.signal_present[100:1100].reshape(100, 10).mean(axis=1))
    assert trace.times[0] == 6720


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: run(white(999, iq=False)), "samples are real"),
        (lambda: run(white(999), iq=False), "samples are I/Q"),
        (lambda: run(white(63)), "63 samples"),
        (lambda: run(iter([])), "0 samples"),
        (lambda: run(white(999).reshape(3, -1)), "flat array"),
        (lambda: run("capture.cu8"), "recording or"),
        (lambda: run(white(999), n=0), "n must be"),
        (lambda: run(white(999), offset=np.nan), "offset must be"),
    ],
)
def test_bad_arguments_name_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("iq", [True, False])
def test_a_summary_scores_as_the_scan_does_after_a_trip_to_a_file(tmp_path, iq):
    x = capture(70_001, iq) + 1
    x[20_000:20_100] = 0
    Summary.of(x, NOISES[iq]).save(tmp_path / "sums")
    summary, problem = Summary.load(tmp_path / "sums"), Problem(SIGNALS[iq], -3, NOISES[iq])
    assert summary.lengths == tuple(2**power for power in range(4, 15))
    for n in summary.lengths:
        for detector in (Simple(), Tuned(16), Ratio(1), Ratio(7)) if n in (16, 64, 1024) else (Tuned(5),):
            quick, slow = (
                summary.scan(problem.realise(detector, n, false_alarm=0.01)),
                run(x, detector, n, iq),
            )
            np.testing.assert_allclose(
                quick.statistic, slow.statistic, rtol=0, atol=1e-12 * np.nanmax(np.abs(slow.statistic))
            )
            assert np.array_equal(quick.events.start, slow.events.start)
            assert (quick.notes, quick.offset) == (slow.notes, slow.offset)


def test_a_summary_refuses_what_it_cannot_score(tmp_path):
    summary, problem = Summary.of(capture(), NOISES[True]), Problem(SIGNALS[True], -3, NOISES[True])
    for design, cause in [
        (problem.realise(Optimal(), 64), "banded and ratio"),
        (problem.realise(Tuned(17), 64), "up to 16"),
        (problem.realise(Simple(), 100), "one of 16, 32"),
        (Problem(SIGNALS[True], -3).realise(Simple(), 64), "another noise"),
    ]:
        with pytest.raises(ValueError, match=cause):
            summary.scan(design)
    summary.save(path := tmp_path / "sums")
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ReadError, match="cut short"):
        Summary.load(path)


def test_a_calibrated_scanner_takes_the_level_and_the_offset_from_the_recording():
    x, design = capture(), Problem(SIGNALS[True], -3, NOISES[True]).realise(Tuned(3), 64, false_alarm=0.01)
    scanner = Scanner.calibrated(design, x[:39_000] / 500 + 0.1)
    scanner.feed(x / 500 + 0.1), scanner.finish()
    assert abs(scanner.alarms - run(x, Tuned(3)).signal_present.sum()) <= 2


@pytest.mark.parametrize("order", [0, 1, 16, 17, 64, 65, 200])
@pytest.mark.parametrize("dtype", ["c16", "c8", ">f8", "f4", "i2"])
def test_filters_of_any_length_on_arrays_of_any_type(order, dtype):
    iq, rng = dtype[0] == "c", np.random.default_rng(order)
    noise = Noise(ARMA(a=[1, *(white(order, 1, iq) / (2 * order))]) if order else None, 1e4)
    x = (100 * white(70_001, 2, iq)).astype(dtype)
    x[61_000:61_500] = 0
    found = scan(x, SIGNALS[iq], -3, Banded([0.3, 0.1, -0.05]), 37, noise=noise)
    skipped = [*range(-(-order // 37)), *range(61_000 // 37, (61_499 + order) // 37 + 1)]
    assert np.flatnonzero(np.isnan(found.statistic)).tolist() == skipped
    errors = np.abs(found.statistic - dense_statistic(x, found.realisation))
    assert np.nanmax(errors) < (1e-12 if dtype in ("c16", ">f8") else 2e-5)
    chunks = np.split(x, np.sort(rng.integers(0, x.size, 200)))
    again = scan(chunks, SIGNALS[iq], -3, Banded([0.3, 0.1, -0.05]), 37, noise=noise)
    assert np.array_equal(again.statistic, found.statistic, equal_nan=True)
    assert again.notes == found.notes and "500 samples in 1 gap" in found.notes[0]


@pytest.mark.parametrize("gap", [5000, 32_700, 70_000])
def test_the_offset_is_found_after_an_opening_gap_however_the_input_is_cut(gap):
    x = capture(160_000) + 9
    x[:gap] = 0
    found = run(x)
    assert found.offset == pytest.approx(9, abs=0.1) and found.signal_present[1200:].mean() < 0.02
    assert np.isnan(found.statistic[: gap // 64]).all() and f"{gap:,} samples in 1 gap" in found.notes[-1]
    for size in (999, 40_000):
        cut = run(x[at : at + size] for at in range(0, x.size, size))
        np.testing.assert_array_equal(cut.statistic, found.statistic)


def test_masked_samples_are_a_gap_and_a_column_is_a_recording():
    x = np.ma.masked_equal(np.where(np.arange(80_000) // 9000 == 6, -999, capture()), -999)
    wanted = run(x.filled(np.nan)).statistic
    assert np.isnan(wanted[850:980]).all()
    for each in (x, x[:, None]):
        np.testing.assert_array_equal(run(each).statistic, wanted)


def test_a_ratio_of_one_sample_is_refused():
    with pytest.raises(ValueError, match="at least 2 samples"):
        run(capture(), n=1)


def test_calibrating_on_noise_of_another_colour_warns():
    design = Problem(SIGNALS[True], -3).realise(Tuned(2), 64, false_alarm=0.01)
    with pytest.warns(ReadWarning) as caught:
        Scanner.calibrated(design, coloured([1, -0.3], 20_000))
    assert caught[0].message.code == "noise-unlike-design"
    with warnings.catch_warnings(action="error"):
        for seed in range(20):
            Scanner.calibrated(design, 5 * white(100 * (1 + seed), seed))


def test_events_are_joined_across_gaps_up_to_the_one_given():
    events = Events(*np.array([[0, 20, 45], [10, 30, 50]]), np.array([1.0, 3, 2]), np.array([9.0, 8, 7]))
    assert [(e.start, e.stop, e.peak, e.level_db) for e in events.joined(10)] == [
        (0, 30, 3, 9),
        (45, 50, 2, 7),
    ]
    assert events.joined(9) == events and len(events.joined(15)) == 1 and not events[:0].joined(5)


@pytest.mark.parametrize("gap", [0, 63, 64, 700, 5000])
def test_a_scanner_joins_as_the_events_do_however_the_input_is_cut(gap):
    x = capture()
    whole = run(x)
    scanner = Scanner(whole.realisation, longest_gap=gap, keep=6400)
    events = [event for chunk in np.array_split(x, 90) for event in scanner.feed(chunk)]
    assert [*events, *scanner.finish()] == list(whole.events.joined(gap))
    np.testing.assert_array_equal(scanner.kept.statistic, whole.statistic[:100])
