"""Exported code makes the library's decisions, and saved designs come back whole."""

import io
import json
import re
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from benchmarks.harness.compiled import COMPILER, STRICT, Compiled
from detection_core import (
    ARMA,
    IQ,
    Banded,
    GaussMarkov,
    InputError,
    Noise,
    Problem,
    Ratio,
    Robust,
    Simple,
    Tuned,
    load_design,
)
from detection_core.exports.integers import integer_design
from tests.routes import DATA, ROOT

needs_compiler = pytest.mark.skipif(not shutil.which(COMPILER), reason="There is no C compiler.")
needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="`tests/install.sh octave` adds Octave.")

PROBLEMS = {
    "real": Problem(GaussMarkov(0.9), -3),
    "coloured": Problem(GaussMarkov(0.9), 0, Noise(ARMA(a=[1, -0.5, 0.3]), 4e4, 0.3, 0.05)),
    "I/Q": Problem(IQ(GaussMarkov(0.9), 0.1), -5, Noise(variance=0.04)),
    "coloured I/Q": Problem(IQ(GaussMarkov(0.8), -0.2), -3, Noise(IQ(GaussMarkov(0.6), 0.3), 900)),
}
every_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def stream(problem, n=6000):
    """Noise, and then the signal in noise."""
    return np.concatenate(problem.draw(n, seed=1))


def records_of(design, y):
    own = design.realisation
    return np.lib.stride_tricks.sliding_window_view(y, own.n + own.taps.size - 1)[:: own.n]


def verdicts(test, y):
    """The decisions of one test after another, and the samples taken by the end of each."""
    found, start, lead = [], 0, test.taps.size - 1
    while (verdict := test.decide(y[start:])).signal_present is not None:
        found.append((verdict.signal_present, start + verdict.samples))
        start += verdict.samples - lead
    return found


@needs_compiler
@every_problem
@pytest.mark.parametrize(("detector", "n"), [(Tuned(4), 100), (Ratio(2), 37), (Simple(), 64), (Tuned(5), 3)])
def test_c_makes_the_librarys_decisions_in_blocks_of_any_length(problem, detector, n, tmp_path):
    design, y = problem.design(detector, n, false_alarm=0.05), stream(problem)
    expected, program = design.realisation.decide(records_of(design, y)), Compiled(design.text("c"), tmp_path)
    assert 0.05 < expected.signal_present.mean() < 0.7
    for block in (1, 7, 64, 1000, y.size):
        found = program(y, block)
        assert found["statistic"] == approx(expected.statistic, rel=1e-10, abs=1e-11)
        assert found["present"].tolist() == expected.signal_present.tolist()
        assert found["samples"][0] == n + design.realisation.taps.size - 1


@needs_compiler
@every_problem
@pytest.mark.parametrize("bits", [4, 12, 24])
def test_integer_c_makes_the_decisions_of_the_rounded_design(problem, bits, tmp_path):
    design = problem.design(Robust(3), 50, false_alarm=0.05, bits=bits)
    code, own = design.text("c"), integer_design(design._record())
    assert not re.search(r"double|float|\d\.\d", re.sub(r"//.*", "", code))
    counts = np.round((own.scale or 1) * stream(problem, 50_000))
    assert np.abs(counts.view(float)).max() < 2**15
    found = Compiled(code, tmp_path, ["-ftrapv"])(counts, 333)
    expected = design.realisation.decide(records_of(design, counts / (own.scale or 1)))
    margins = (found["statistic"] - own.threshold) * (expected.statistic.std() / found["statistic"].std())
    assert margins == approx(expected.statistic - expected.threshold, abs=1e-3 * expected.statistic.std())
    assert (found["present"] != expected.signal_present).sum() <= 1


def test_a_variance_in_a_converters_counts_keeps_its_scale():
    designs = (each.design(Tuned(2), 50, bits=8) for each in (PROBLEMS["coloured"], PROBLEMS["real"]))
    assert [integer_design(each._record()).scale for each in designs] == [None, 2048]


@needs_compiler
@every_problem
@pytest.mark.parametrize("bits", [8, 24])
def test_integer_c_equals_unbounded_arithmetic_at_full_scale(problem, bits, tmp_path):
    design = problem.design(Tuned(3), 200, bits=bits)
    own, rng, iq = integer_design(design._record()), np.random.default_rng(0), problem.signal.iq
    ends = np.array([-(2**15), 2**15 - 1])
    steps = np.arange(402 + design.realisation.taps.size)
    # The signs that raise the filter's output most, steady and alternating ones, and random ones.
    signs = [
        np.resize(own.taps.real[::-1] > 0, steps.size),
        0 * steps,
        steps % 2,
        rng.integers(2, size=steps.size),
    ]
    parts = [np.concatenate([ends[each.astype(int)] for each in order]) for order in (signs, signs[::-1])]
    found = Compiled(design.text("c"), tmp_path, ["-ftrapv"])(
        parts[0] + 1j * parts[1] if iq else parts[0], 999
    )

    def whole(values):
        return [np.array([int(x) for x in part], object) for part in (values.real, values.imag)]

    (xr, xi), (tr, ti), (wr, wi) = whole(parts[0] + 1j * iq * parts[1]), whole(own.taps), whole(own.weights)
    exact = (np.convolve(xr, a, "valid") + np.convolve(xi, b, "valid") for a, b in ((tr, -ti), (ti, tr)))
    yr, yi = ((each + (1 << own.filter_shift >> 1)) >> own.filter_shift for each in exact)
    assert max(abs(yr).max(), abs(yi).max()) <= own.bounds[1] < 2**31 and max(own.bounds) < 2**63
    for at, statistic in enumerate(found["statistic"].tolist()):
        r, i = yr[200 * at :][:200], yi[200 * at :][:200]
        total = sum(
            (1 if (term := w * (x[k:] @ y[: 200 - k])) > 0 else -1) * (abs(term) >> own.sum_shift)
            for k in range(4)
            for w, x, y in ((wr[k], r, r), (wr[k], i, i), (-wi[k], r, i), (wi[k], i, r))
        )
        assert statistic == total and abs(total) <= own.bounds[3]


def test_integer_c_is_refused_where_rounding_would_break_the_promise():
    with pytest.raises(InputError, match="16-bit samples cannot hold"):
        Problem(GaussMarkov(0.9), 70).design(Tuned(1), 10, bits=8).text("c")
    with pytest.raises(InputError, match="Use fewer bits"):
        PROBLEMS["real"].design(Tuned(1), 10**6, bits=53).text("c")


@needs_compiler
@every_problem
def test_c_runs_one_sequential_test_after_another(problem, tmp_path):
    test, y = problem.sequential_test(3), stream(problem)
    program, expected = Compiled(test.text("c"), tmp_path), verdicts(test, y)
    assert len(expected) > 20
    for block in (1, 50, y.size):
        assert program(y, block)[["present", "samples"]].tolist() == expected


@needs_compiler
@every_problem
def test_c_raises_the_change_detectors_alarms(problem, tmp_path):
    watch, y = problem.change_detector(3, 1000), stream(problem)
    program = Compiled(watch.text("c"), tmp_path)
    for block in (1, 50, y.size):
        assert (program(y, block)["samples"] - 1).tolist() == watch.alarms(y).tolist() != []


@needs_compiler
def test_the_manuals_c_program_prints_the_alarms(tmp_path):
    (code,) = re.findall(r"```c\n(.*?)```", (ROOT / "docs/exports.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "main.c").write_text(code)
    (watch := PROBLEMS["I/Q"].change_detector(3, 1000)).save(tmp_path / "detector.c")
    subprocess.run([COMPILER, *STRICT, "main.c"], cwd=tmp_path, check=True)
    y = stream(PROBLEMS["I/Q"]).astype(np.complex64)
    printed = subprocess.check_output([tmp_path / "a.out"], input=y.tobytes())
    assert list(map(int, printed.split())) == (watch.alarms(y) + 1).tolist()


@every_problem
def test_python_makes_the_librarys_decisions(problem, tmp_path):
    y, design = stream(problem), problem.design(Tuned(2), 100)
    test, watch, functions = problem.sequential_test(3), problem.change_detector(3, 1000), {}
    for each in (design, test, watch):
        each.save(tmp_path / "receiver.py")
        functions |= runpy.run_path(str(tmp_path / "receiver.py"))
    record = records_of(design, y)[-1]
    expected = design.realisation.decide(record)
    assert functions["banded_detector"](record) == (expected.signal_present, approx(expected.statistic))
    for part in (y, y[6000:], y[:4], y[:1], y[:0]):
        assert functions["sequential_test"](part) == test.decide(part)
        assert functions["change_detector"](part) == watch.alarms(part).tolist()


@needs_octave
@pytest.mark.slow
@pytest.mark.parametrize("name", ["real", "coloured I/Q"])
def test_octave_makes_the_librarys_decisions(name, tmp_path):
    problem = PROBLEMS[name]
    y, design = stream(problem, 500), problem.design(Tuned(2), 100)
    test, watch, record = (
        problem.sequential_test(3),
        problem.change_detector(3, 1000),
        records_of(design, y)[0],
    )
    for function, each in {
        "banded_detector": design,
        "sequential_test": test,
        "change_detector": watch,
    }.items():
        each.save(tmp_path / f"{function}.m")
    np.savetxt(tmp_path / "y.txt", np.c_[y.real, y.imag])
    script = (
        f"y = load('y.txt') * [1; 1i]; [p, s] = banded_detector(y(1:{record.size}));"
        "[q, used] = sequential_test(y); printf('%.17g ', p, s, q, used, change_detector(y) - 1)"
    )
    command = ["octave", "--no-gui", "--quiet", "--norc", "--eval", script]
    decision = design.realisation.decide(record)
    expected = [decision.signal_present, decision.statistic, *test.decide(y), *watch.alarms(y)]
    output = subprocess.check_output(command, cwd=tmp_path)
    assert list(map(float, output.split())) == approx(list(map(float, expected)), rel=1e-12)


@every_problem
def test_every_kind_loads_back_whole_and_says_how_flat_its_noise_must_be(problem):
    design = problem.design(Robust(2), 300, false_alarm=0.01, error=0.3, bits=9)
    for each in (design, problem.sequential_test(2), problem.change_detector(2, 500)):
        assert load_design(io.StringIO(each.text())).text() == each.text()
        ripple = f"{each.ripple_tolerated_db:.3g}"
        assert 0 < float(ripple) == json.loads(each.text())["ripple_tolerated_db"]
        assert all(f"+/-{ripple} dB" in each.text(kind)[:300] for kind in ("csv", "py", "m", "c"))


def test_every_export_carries_its_designs_warnings():
    design = Problem(GaussMarkov(0.9), -10, Noise(uncertainty_db=0.5)).design(Simple(), 1000)
    assert [each.code for each in design.warnings] == ["beyond-wall"]
    assert json.loads(design.text())["warnings"] == list(design.warnings)
    assert all(f"Warning: {design.warnings[0][:30]}" in design.text(kind) for kind in ("csv", "py", "m", "c"))


@pytest.mark.parametrize("kind", ["json", "csv", "py", "m", "c"])
def test_only_an_unedited_export_is_replaced(kind, tmp_path):
    first, second = (PROBLEMS["real"].design(Tuned(1), n) for n in (10, 20))
    first.save(path := tmp_path / f"design.{kind}")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    second.save(path)
    for mine in ("my own work", second.text(kind) + "\nmy own addition"):
        path.write_text(mine)
        with pytest.raises(InputError, match="force=True"):
            first.save(path)
        assert path.read_text() == mine
    first.save(path, force=True)
    assert path.read_text() == first.text(kind)


FROZEN = [
    design
    for path in sorted(DATA.glob("saved_v*.json"))
    for design in json.loads(path.read_text("utf-8"))["designs"]
    if design.get("kind", "fixed") == "fixed"
]


@pytest.mark.parametrize("saved", FROZEN, ids=lambda saved: f"version {saved['version']}")
def test_a_design_of_any_version_decides_by_the_files_own_numbers(saved):
    def numbers(values):
        return np.array(values) @ [1, 1j] if np.ndim(values) == 2 else np.array(values)

    design = load_design(io.StringIO(json.dumps(saved)))
    taps, b = numbers(saved.get("taps", [1.0])), numbers(saved["coefficients"])
    x = Problem(design.signal, design.snr_db, design.noise).draw(saved["n"] + taps.size - 1)[1]
    y = lfilter(taps, 1, x)[taps.size - 1 :]
    statistic = np.vdot(y, lfilter(np.r_[b[0], 2 * b[1:]], 1, y)).real
    for each in (design, load_design(io.StringIO(design.text()))):
        decision = each.realisation.decide(x)
        assert (decision.statistic, decision.threshold) == (approx(statistic, rel=1e-10), saved["threshold"])
    if isinstance(design.detector, Banded) and saved["version"] < 4:
        assert design.detector.paper_threshold == ("threshold_per_sample" not in saved.get("detector", ""))


@pytest.mark.parametrize(
    "key", ["kind", "predictor", "offset", "threshold", "lower", "target", "taps", "noise"]
)
@pytest.mark.parametrize("value", [None, "x", [], [0], 1e999])
def test_a_damaged_sequential_test_is_refused(key, value, saved_test):
    with pytest.raises(InputError, match="cannot be loaded"):
        load_design(io.StringIO(json.dumps(saved_test | {key: value})))


@pytest.fixture(scope="module")
def saved_test():
    return json.loads(PROBLEMS["real"].sequential_test(1).text())
