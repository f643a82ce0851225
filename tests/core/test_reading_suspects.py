"""Numbers that are no samples are named, honest ones pass, and a model that does not fit says so."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from detection_core import ReadError, ReadWarning, read_signal
from detection_core.reading import Options, read_bytes
from detection_core.reading.checking import totals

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
    "a few nines within the range": (60 * process(a=0.95) + 30, [40, 90, 500], -99),
    "a code among on and off": ((X > 0) * 1.0, [70], 99),
}


@pytest.mark.parametrize("name", CODED)
def test_a_code_becomes_a_gap_and_its_lines_are_named(name):
    values, places, code = CODED[name]
    reading, gaps = read(put(values, places, code)), read(put(values, places, np.nan))
    assert [(each.lines, each.dropped) for each in reading.suspects] == [
        (tuple(at + 1 for at in places), True)
    ]
    assert reading.signal.a == approx(gaps.signal.a, abs=1e-3) and f" {places[0] + 1}" in reading.warnings[0]


def test_two_codes_at_once():
    reading = read(put(put(X, [5, 90], -999), [300], -888.8))
    assert sorted(line for each in reading.suspects for line in each.lines) == [6, 91, 301]


CENTRED = (X - X.mean() + 0.001).round(4)
MARGINS = {
    "a heading of 0": ([0], X + 6, []),
    "a year as the heading": ([2024], X, []),
    "a count": ([800], X, []),
    "a count within the range": ([800], 30 * X + 800, []),
    "a count and a rate": ([800, 44100], X, []),
    "a total": ([], X + 20, [(X + 20).sum()]),
    "a rounded total": ([], X + 20, [round((X + 20).sum())]),
    "a total within the range": ([], CENTRED, [CENTRED.sum()]),
    "a mean, a total and a count": ([], X + 20, [X.mean() + 20, (X + 20).sum(), 800]),
    "a count at the end": ([], X, [800]),
}


@pytest.mark.parametrize("name", MARGINS)
def test_numbers_above_and_below_the_data_are_cut_off_aloud(name):
    above, values, below = MARGINS[name]
    reading = read(np.r_[above, values, below])
    assert reading.y == approx(values, abs=1e-9) and reading.warnings[0].startswith("Line")


@pytest.mark.parametrize(
    ("above", "below"), [("800,0.001\n", ""), ("", f"{TIME.sum()},{X.sum():.4f}\n"), ("", "\n,0.01\n,1.02\n")]
)
def test_rows_off_the_clock_are_cut_off_aloud(above, below):
    reading = read((above + "".join(f"{t},{x}\n" for t, x in zip(TIME, X, strict=True)) + below).encode())
    assert reading.y.tolist() == X.tolist() and len(reading.warnings) == 1


@pytest.mark.parametrize(
    "values",
    [
        put(X, [99], 35.5),
        put(X, [99, 300, 650], [-14.1, 13, 15.2]),
        put(process(a=0.9999) * 100, [99], 0) + put(0 * X, [99], 100 * process(a=0.9999)[99] + 150),
    ],
    ids=["most of the variance", "another fit", "a glitch in a smooth record"],
)
def test_a_value_that_owns_the_fit_is_named_and_kept_until_the_user_says(values):
    kept, dropped = read(values), read(values, suspects="drop")
    assert kept.suspects[0].lines[0] == 100 and "kept" in kept.warnings[0]
    assert kept.y == approx(values) and np.isnan(dropped.y[99]) and "as asked" in dropped.warnings[0]


def test_one_argument_keeps_a_code(tmp_path):
    (path := tmp_path / "x.txt").write_bytes(text(put(X, [9], -999)))
    with pytest.warns(ReadWarning) as warned:
        assert read_signal(path).autocorrelation(1) == approx(read(X).signal.autocorrelation(1), abs=0.005)
    assert "Line 10 holds −999" in str(warned[0].message) and "suspects='keep'" in str(warned[0].message)
    reading = read(path.read_bytes(), suspects="keep")
    assert reading.y[9] == -999 and not reading.warnings


def test_codes_and_counts_in_curves():
    lags, cycles = 0.8 ** np.arange(30), np.linspace(0, 0.5, 65)
    for heading in (0, 30):
        reading = read(np.r_[heading, lags], kind="autocorrelation")
        assert reading.signal.autocorrelation(1) == approx(0.8) and reading.suspects[0].lines == (1,)
    power = 1 / (1.25 - np.cos(2 * np.pi * cycles))
    for values in (np.r_[0, power], np.r_[65, power], put(power, [40], -999), put(power, [40], 9.9e37)):
        reading = read(values, kind="spectrum")
        assert reading.signal.autocorrelation(1) == approx(0.5, abs=1e-3) and len(reading.suspects) == 1
    assert not read(put(power, [40], 5000), kind="spectrum").warnings


HONEST = {
    "spikes": lambda rng, x: x + 6 * np.isin(TIME, rng.choice(TIME[5:-5], 2)),
    "shocks that ring": lambda rng, x: lfilter([1], [1, -0.8], rng.standard_t(4, 800)),
    "rain": lambda rng, x: (8 * np.maximum(x - 0.5, 0)).round(1),
    "counts": lambda rng, x: rng.poisson(3, 800),
    "coarse steps": lambda rng, x: x.round(),
    "whole numbers around 99": lambda rng, x: (99 + 9 * x).round(),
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
        (np.sin(0.2 * np.pi * TIME), "pure tone, at 0.1 "),
        (np.sin(TIME[:40]) + 5, "pure tone, at 0.159"),
        (np.sin(0.03 * TIME), "pure tone"),
        (np.sin(2.9 * TIME) + 0.1 * X, "pure tone"),
        ((-1.0) ** TIME, "pure tone, at 0.5 "),
        (np.sin(TIME) + np.sin(0.3 * TIME), "pure tones"),
        (1.01**TIME, "grows without bound"),
        (1.005**TIME + X, "grows without bound"),
        (lfilter([1], [1, -1.05], X), "grows without bound"),
        (lfilter([1], [1, 1.02], X), "grows without bound"),
        (TIME * X, "grows without bound"),
    ],
    ids=range(11),
)
def test_a_model_that_does_not_fit_says_so(values, cause):
    reading = read(values)
    assert "does not fit" in reading.warnings[0] and cause in reading.warnings[0] and not reading.suspects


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
            reading = read(content, order=2)
        except ReadError:
            asked += 1
            continue
        # A heading of 0 over values around 0 cannot be told from a sample, and is as harmless as one.
        bare = np.r_[0, gapped] if reading.y.size > gapped.size and abs(values.mean()) < 3 else gapped
        assert np.array_equal(reading.y, bare, equal_nan=True), (seed, content[:200], content[-80:])
        assert bool(np.isnan(gapped).any()) <= bool(reading.suspects)
    assert asked < trials / 20


@pytest.mark.parametrize("periods", [[7] * 100, [5, *[12] * 60, 4], [31, 28, 31, 30] * 6])
@pytest.mark.parametrize("level", [0, 30])
def test_subtotals_are_taken_out_and_leave_no_gap(periods, level):
    values = X[: sum(periods)] + level
    parts = np.split(values, np.cumsum(periods)[:-1])
    reading = read(np.concatenate([np.r_[part, part.sum()] for part in parts]))
    assert reading.y == approx(values) and "totals of the periods above" in reading.warnings[0]
    assert reading.suspects[0].lines[:2] == (periods[0] + 1, sum(periods[:2]) + 2)


@pytest.mark.parametrize("periods", [[7] * 100, [5, *[12] * 60, 4], [31, 28, 31, 30] * 6])
@pytest.mark.parametrize("places", [2, 4, 15])
def test_means_of_periods_are_taken_out_too(periods, places):
    values = X[: sum(periods)] + 30
    parts = np.split(values, np.cumsum(periods)[:-1])
    reading = read(np.concatenate([np.r_[part, part.mean()] for part in parts]).round(places))
    assert np.array_equal(reading.y, values.round(places))
    assert "means of the periods above" in reading.warnings[0]


@pytest.mark.parametrize(
    "row, summary",
    [
        ("{year},M{month:02},{value}", "{year},M13,{value}"),
        ("{year},{month},{value}", "{year},13,{value}"),
        ("{year}-{month:02}-01,{value}", "{year} average,{value}"),
    ],
)
def test_annual_averages_under_the_months_are_no_samples(row, summary):
    values, lines = X[:600].round(3), ["year,month,value" if row.count(",") == 2 else "date,value"]
    for year, months in enumerate(values.reshape(-1, 12), 1950):
        lines += [row.format(year=year, month=at, value=each) for at, each in enumerate(months, 1)]
        lines.append(summary.format(year=year, value=months.mean().round(3)))
    assert np.array_equal(read_bytes("\n".join(lines).encode(), Options()).y, values)


@pytest.mark.slow
def test_no_honest_series_holds_means_of_periods():
    rng = np.random.default_rng(0)
    for _ in range(300):
        values = lfilter([1], [1, -rng.choice([0, 0.9, 0.999])], rng.standard_normal(rng.integers(16, 400)))
        values = (values * rng.choice([0.3, 1, 10])).round(rng.integers(3))
        assert totals.period_means(values) is None
    for cycle in ([0, 1, 0, -1], [1, 2, 3, 4, 5], np.sin(np.arange(12) * np.pi / 6), [0] * 9 + [1]):
        assert not any("mean of" in each or "means of" in each for each in read(np.tile(cycle, 50)).warnings)


@pytest.mark.slow
def test_small_whole_numbers_are_not_taken_for_subtotals():
    for seed in range(200):
        values = np.random.default_rng(seed).integers(-2, 3, 16 + seed % 50)
        assert not any("total" in each.message for each in read(values).suspects), seed


@pytest.mark.parametrize("share", [0.02, 0.1, 0.2])
def test_many_overloads_of_unequal_size_are_set_aside(share):
    rng = np.random.default_rng(1)
    hit = rng.random(X.size) < share
    reading = read(np.where(hit, rng.uniform(900, 1100, X.size), X + 10))
    assert reading.suspects[0].lines == tuple(np.flatnonzero(hit) + 1)
    assert reading.signal.autocorrelation([1])[0] == approx(0.8, abs=0.04)


@pytest.mark.parametrize(
    ("setting", "declares"),
    [
        ("missing_value = -1", True),
        ("Missing data are marked as -1.0", True),
        ("NODATA_value -1", True),
        ("_FillValue: -1", True),
        ("Missing values: 1", False),
    ],
)
def test_a_declared_code_counts_even_within_the_range(setting, declares):
    reading = read(f"# {setting}\n".encode() + text(put(put(X, [50, 90], -1), [70], 1)))
    assert [each.lines for each in reading.suspects] == [(52, 92)] * declares


@pytest.mark.parametrize(
    "values, code",
    [
        (put(X, [9], -9999), "missing-value-code"),
        (put(X, [9], np.nan), "missing-values"),
        (np.r_[X.size, X], "total"),
        (put(X, [70], 4321.5), "outliers"),
        (X + TIME / 200, "trend"),
    ],
    ids=range(5),
)
def test_a_raised_warning_has_its_code(tmp_path, values, code):
    (path := tmp_path / "series.txt").write_bytes(text(values))
    with pytest.warns(ReadWarning) as caught:
        read_signal(path)
    assert caught[0].message.code == code
