"""Numbers that are no samples are asked about, honest ones pass, and a model that does not fit says so."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from detection_core import ReadError, ReadWarning, read_signal
from detection_core.reading import Options, read_bytes
from tests.codes import refused

ROOT = Path(__file__).parents[2]
TIME = np.arange(800)


def process(seed=0, a=0.8, size=800):
    noise = np.random.default_rng(seed).standard_normal(size + 300)
    return lfilter([(1 - a * a) ** 0.5], [1, -a], noise)[300:].round(4)


def text(values):
    return "".join(f"{value:.10g}\n" for value in values).encode()


def read(values, **options):
    return read_bytes(values if isinstance(values, bytes) else text(values), Options(**options))


def put(values, places, code):
    values = values.copy()
    values[places] = code
    return values


X = process()
COUNTS = (20 * np.exp(0.5 * X)).round()
CODED = {
    "nines": (X, [9, 400], -9999),
    "a near code": (X, [9], -9.99),
    "an overload": (X, [0, 5, 799], 9.9e37),
    "the largest float": (X, [5], -1.7e308),
    "a full-scale integer": ((300 * X).round(), [5, 6, 7], -32768),
    "a code of its own": (X, [70, 300, 301], 1234),
    "one absurd value": (X, [70], 4321.5),
    "most of the record": (X, range(200, 700), -999),
    "zeros in a pressure": (X + 1012, range(3, 800, 20), 0),
    "one zero": (X + 20, [40], 0),
    "zeros near the range": (X + 4, range(3, 800, 25), 0),
    "minus one among counts": (COUNTS, range(3, 800, 40), -1),
    "nines within the range": (6 * process(a=0.95) + 1012, range(3, 800, 40), 999),
    "one code in a smooth series": (90 * process(a=0.99), [40], 99),
    "a rare code in white noise": (150 * process(a=0), [40, 300], -99),
    "a rare code with decimals": ((9 * X).round(3), [40, 300, 555], -9.99),
    "a rare code among whole numbers": ((900 * process(a=0.98)).round() + 0.0, [40, 300, 555], 999),
    "rare zeros in a smooth series": (process(a=0.995) + 0.5, [35, 40, 50], 0),
    "a code among on and off": ((X > 0) * 1.0, [70], 99),
}


@pytest.mark.parametrize("name", CODED)
def test_a_code_is_asked_about_and_becomes_a_gap_only_on_request(name):
    values, places, code = CODED[name]
    with pytest.raises(ReadError, match=rf"^Lines? {places[0] + 1}\b.*suspects='drop'"):
        read(coded := put(values, places, code))
    dropped, kept = read(coded, suspects="drop"), read(coded, suspects="keep")
    assert [(each.lines, each.dropped) for each in dropped.suspects] == [(tuple(np.add(places, 1)), True)]
    assert dropped.y == approx(put(values, places, np.nan), nan_ok=True) and kept.y == approx(coded)


def test_two_codes_at_once():
    reading = read(put(put(X, [5, 90], -999), [300], -888.8), suspects="drop")
    assert reading.suspects[0].lines == (6, 91, 301)


@pytest.mark.parametrize("values", [30 * 0.3**TIME + 0.3 * X, (30 * 0.3**TIME + 0.3 * X)[::-1]])
def test_a_transient_at_either_end_is_never_dropped_unasked(values):
    with refused("outliers"):
        read(values)
    y = values - values.mean()
    assert read(values, suspects="keep").signal.autocorrelation(1) == approx(y[1:] @ y[:-1] / (y @ y))


MARGINS = {
    "a heading of 0": ([0], X + 6, []),
    "a year as the heading": ([2024], X, []),
    "a count": ([800], X, []),
    "a count within the range": ([800], 30 * X + 800, []),
    "a count and a rate": ([800, 44100], X, []),
    "a total": ([], X + 20, [(X + 20).sum()]),
    "a rounded total": ([], X + 20, [round((X + 20).sum())]),
    "a mean, a total and a count": ([], X + 20, [X.mean() + 20, (X + 20).sum(), 800]),
    "a count at the end": ([], X, [800]),
}


@pytest.mark.parametrize("name", MARGINS)
def test_numbers_above_and_below_the_data_are_asked_about(name):
    above, values, below = MARGINS[name]
    with refused("outliers"):
        read(np.r_[above, values, below])
    y = read(np.r_[above, values, below], suspects="drop").y
    # A mean among the summaries is of an ordinary size, and as harmless as any sample.
    assert y[~np.isnan(y)][:800] == approx(values, abs=1e-9) and np.isfinite(y).sum() == 800 + (
        len(below) == 3
    )


@pytest.mark.parametrize(
    ("above", "below"), [("800,0.001\n", ""), ("", f"5,{X.sum():.4f}\n"), ("", "\n,0.01\n,1.02\n")]
)
def test_rows_off_the_clock_are_asked_about(above, below):
    content = (above + "".join(f"{t},{x}\n" for t, x in zip(TIME, X, strict=True)) + below).encode()
    with refused("outliers"):
        read(content)
    assert read(content, suspects="drop").y.tolist() == X.tolist()


@pytest.mark.parametrize("values", [put(X, [99], 35.5), put(X, [99, 300, 650], [-14.1, 13, 15.2])])
def test_spikes_that_decide_the_fit_are_asked_about(values):
    with pytest.raises(ReadError, match=r"^Lines? 100"):
        read(values)


def test_codes_and_counts_in_curves():
    lags, power = 0.8 ** np.arange(30), 0.25 / (1.25 - np.cos(np.linspace(0, np.pi, 65)))
    tables = [(np.r_[heading, lags], "autocorrelation", 0.8) for heading in (0, 30)]
    spectra = np.r_[0, power], np.r_[65, power], put(power, [40], -999), put(power, [40], 9.9e37)
    for values, kind, lag_one in tables + [(each, "spectrum", 0.5) for each in spectra]:
        with refused("outliers"):
            read(values, kind=kind)
        assert read(values, kind=kind, suspects="drop").signal.autocorrelation(1) == approx(lag_one, abs=1e-3)
    assert not read(put(power, [40], 5000), kind="spectrum").warnings


HONEST = {
    "spikes": lambda rng, x: x + 6 * np.isin(TIME, rng.choice(TIME[5:-5], 2)),
    "shocks that ring": lambda rng, x: lfilter([1], [1, -0.8], rng.standard_t(4, 800)),
    "rain": lambda rng, x: (8 * np.maximum(x - 0.5, 0)).round(1),
    "counts": lambda rng, x: rng.poisson(3, 800),
    "coarse steps": lambda rng, x: x.round(),
    "whole numbers around 99": lambda rng, x: (99 + 9 * x).round(),
    "whole numbers through many codes": lambda rng, x: (700 * x).round(),
    "loud and quiet spells": lambda rng, x: (x * np.where(TIME % 200 < 60, 70, 2)).round(),
    "three digits": lambda rng, x: np.array([float(f"{each:.3g}") for each in 60 * x]),
    "clipping": lambda rng, x: (20000 * x).round().clip(-32768, 32767),
    "on and off": lambda rng, x: x > 1,
    "a start from rest": lambda rng, x: lfilter([0, 1], [1, -0.9], x),
    "a sharp resonance": lambda rng, x: lfilter([1], [1, -1.6, 0.98], x),
    "a tone in noise": lambda rng, x: x + 2 * np.sin(TIME),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HONEST)
def test_honest_records_pass_without_a_word(name):
    for seed in range(15):
        assert read(HONEST[name](np.random.default_rng(seed), process(seed)) * 1.0).warnings == []


@pytest.mark.parametrize("detrend", [False, True])
def test_sunspots_and_co2_raise_no_doubt(detrend):
    assert read((ROOT / "assets/examples/sunspots.csv").read_bytes(), detrend=detrend).warnings == []
    co2 = read((ROOT / "tests/data/co2.csv").read_bytes(), detrend=detrend)
    assert len(co2.warnings) == 2 - detrend and not co2.suspects


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.sin(0.2 * np.pi * TIME), "a tone"),
        (np.sin(0.03 * TIME), "a tone"),
        (np.sin(2.9 * TIME) + 0.1 * X, "a tone"),
        ((-1.0) ** TIME, "a tone"),
        (1.005**TIME * (2 + X), "grows without bound"),
        (lfilter([1], [1, 1.02], X), "grows without bound"),
        (TIME * X, "grows without bound"),
    ],
    ids=range(7),
)
def test_a_model_that_does_not_fit_says_so(values, cause):
    warning = read(values, suspects=None if cause == "a tone" else "keep").warnings[-1]
    assert warning.code == "poor-fit" and cause in warning


def dressed(rng, values):
    """A file around the values, and the values with a gap at each code."""
    pick = lambda *choices: choices[rng.integers(len(choices))]  # noqa: E731
    mark, timed, size = pick(",", ";", "\t", " "), rng.random() < 0.7, values.size
    coded = rng.choice(np.arange(2, size - 2), pick(0, 0, 1, 3, size // 10), replace=False)
    cells = put(values, coded, pick(-999, -9999, 99999, 9.9e37, -32768, 1e20, -999.25))
    step = pick(1, 1e-3, 0.25)
    body = [[f"{at * step:g}"] * timed + [f"{value:.10g}"] for at, value in enumerate(cells)]
    settings = [
        ["Record Length", size],
        ["Gain", 10],
        ["Sample rate", 1e3, "Hz"],
        ["Run 7 of 2024"],
        ["# note"],
    ]
    above = [settings[at] for at in rng.permutation(5)[: rng.integers(6)]]
    above += pick(
        [], [["time"] * timed + ["level"]], [range(1 + timed)], [[size]], [["t (s)"] * timed + ["U in V"]]
    )
    total = f"{values.sum():.4f}"
    below = pick(
        [],
        [["Total", total]],
        [[""] * (timed and mark != " ") + [total]],
        [["End of record"]],
        [[], ["Mean", 3]],
    )
    if mark != " " and rng.random() < 0.25:
        body = [[*(settings[at][:2] if at < 3 else ["", ""]), "", *row] for at, row in enumerate(body)]
        above = below = []
    content = "\n".join(mark.join(map(str, row)) for row in above + body + below)
    return (content.replace(".", ",") if mark == ";" else content).encode(), put(values, coded, np.nan)


@pytest.mark.slow
def test_a_series_in_any_dress_gives_the_same_fit_or_a_message():
    rng, asked, trials = np.random.default_rng(0), 0, 300
    for seed in range(trials):
        values = process(seed, rng.uniform(-0.5, 0.9), rng.integers(100, 600)) + rng.choice([0, 20, 1500])
        content, gapped = dressed(rng, values.round(4))
        try:
            reading = read(content, order=2, suspects="drop", blank_rows="skip")
        except ReadError:
            asked += 1
            continue
        found, wanted = (each[~np.isnan(each)] for each in (reading.y, gapped))
        # A heading or a total of an ordinary size cannot be told from a sample, and is as harmless.
        start = int(found[0] != wanted[0])
        assert np.array_equal(found[start:][: wanted.size], wanted), (seed, content[:200], content[-80:])
        assert found.size - start <= wanted.size + 1 and np.abs(found - wanted.mean()).max() < 12
    assert asked < trials / 20


@pytest.mark.parametrize("period", [7, 12, 30])
def test_subtotals_are_asked_about(period):
    parts = X[: 800 // period * period].reshape(-1, period) + 30
    with pytest.raises(ReadError, match=f"^Lines {period + 1}, {2 * period + 2},"):
        read(np.c_[parts, parts.sum(axis=1)].ravel())


@pytest.mark.parametrize("period", [4, 7, 12])
@pytest.mark.parametrize("summary", [np.mean, np.sum])
def test_summaries_of_ordinary_size_are_asked_about_and_leave_no_gap(period, summary):
    parts = X[: 800 // period * period].reshape(-1, period)
    values = np.c_[parts, summary(parts, axis=1).round(2)].ravel()[2:]
    with pytest.raises(ReadError, match=f"^Lines {period - 1}, {2 * period},"):
        read(values)
    assert read(values, suspects="drop").y.tolist() == parts.ravel()[2:].tolist()


@pytest.mark.parametrize("cycle", [[1, 2, 3, 4, 5], np.sin(np.arange(8) * np.pi / 4), [0] * 4 + [1]])
def test_a_cycle_holds_no_summaries(cycle):
    assert not read(np.tile(cycle, 50)).suspects


def test_short_series_with_a_long_tail_are_seldom_asked_about():
    series = [np.exp(process(seed, 0.5, 20 + seed % 40)) for seed in range(100)]
    assert sum(bool(read(each, suspects="keep", order=1).suspects) for each in series) <= 2
    with refused("outliers"):
        read(put(series[30], [9], 9999))


def test_pulses_are_a_signals_own():
    assert not read(0.05 * X + (TIME % 40 < 4)).suspects


@pytest.mark.parametrize("above", ["level\n<0.5\n", "0.3*\n", "t,x\n0,0.1\n1,0.4\nt,x\n"])
def test_data_above_the_rest_is_not_skipped_as_a_title(above):
    rows = [f"{t},{x}" if "," in above else str(x) for t, x in zip(TIME, X, strict=True)]
    with refused("bad-cell"):
        read((above + "\n".join(rows)).encode())


@pytest.mark.parametrize("share", [0.02, 0.1, 0.2])
def test_many_overloads_of_unequal_size_can_be_dropped(share):
    rng = np.random.default_rng(1)
    hit = rng.random(X.size) < share
    reading = read(np.where(hit, rng.uniform(900, 1100, X.size), X + 10), suspects="drop")
    assert reading.suspects[0].lines == tuple(np.flatnonzero(hit) + 1)
    assert reading.signal.autocorrelation([1])[0] == approx(0.8, abs=0.04)


@pytest.mark.parametrize(
    ("setting", "declares"),
    [
        ("missing_value = -1", True),
        ("Missing data are marked as -1.0", True),
        ("NODATA_value -1", True),
        ("_FillValue: -1", True),
        ("NA value: -1", True),
        ("-1 = missing", True),
        ("-1.0 denotes missing data", True),
        ("Missing values: 1", False),
        ("missing value count: 1", False),
        ("null offset -1", False),
        ("Fill level -1 m", False),
        ("Filling rate: -1", False),
    ],
)
def test_a_declared_code_counts_even_within_the_range(setting, declares):
    reading = read(f"# {setting}\n".encode() + text(put(put(X, [50, 90], -1), [70], 1)))
    assert np.flatnonzero(np.isnan(reading.y)).tolist() == [50, 90] * declares


@pytest.mark.parametrize(
    "values, code",
    [
        (put(X, [9], np.nan), "missing-values"),
        (X + TIME / 200, "trend"),
    ],
    ids=range(2),
)
def test_a_raised_warning_has_its_code(tmp_path, values, code):
    (path := tmp_path / "series.txt").write_bytes(text(values))
    with pytest.warns(ReadWarning) as caught:
        read_signal(path)
    assert caught[0].message.code == code
