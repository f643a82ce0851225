"""A design as one C99 file, with no dependency and no allocation."""

import math
from collections.abc import Callable, Iterator
from textwrap import TextWrapper

import numpy as np

from .._support.checks import Inexact
from .heading import heading
from .integers import FULL_SCALE, IntegerDesign, integer_design
from .record import Record, from_pairs

_USAGE = {
    "fixed": "for each record. Records follow one another, and the filter runs on from one to the next.",
    "sequential": "whenever the test is sure. A new test then starts.",
    "change": "at each alarm. The sum then starts afresh.",
}

_FILE = """\
{heading}
#include <stddef.h>
#include <stdint.h>

{types}

// A sample has PARTS numbers. The filter remembers ORDER samples, and the statistic LAGS.
enum {{
    DETECTOR_PARTS = {parts},
    DETECTOR_ORDER = {order},
    DETECTOR_LAGS = {lags},
    DETECTOR_TILE = 64
}};

// Entry [p][q][k] joins part p of one sample with part q of the sample k before it.
{constants}

typedef struct {{
    int present;  // 1 for "signal", and 0 for "noise alone".
    detector_sum statistic;
    uint64_t samples;  // How many samples had been taken when this was decided.
}} detector_decision;

typedef void (*detector_report)(const detector_decision *decision, void *context);

typedef struct {{
    detector_value x[DETECTOR_PARTS][DETECTOR_ORDER + DETECTOR_TILE];  // The latest samples,
    detector_value y[DETECTOR_PARTS][DETECTOR_LAGS + DETECTOR_TILE];  // and those filtered.
    uint64_t samples;
{fields}
}} detector_state;

void detector_start(detector_state *s);
void detector_feed(detector_state *s, const detector_sample *samples, size_t count,
                   detector_report report, void *context);

void detector_start(detector_state *s)
{{
    static const detector_state empty = {{.samples = 0}};
    *s = empty;
}}

// Filter up to a tile of samples, and fill the rest of the tile with zeros.
static inline void detector_filter(detector_state *restrict s, const detector_sample *restrict samples,
                                   int count)
{{
    for (int p = 0; p < DETECTOR_PARTS; p++)
        for (int t = 0; t < count; t++) {{
            detector_value x = (detector_value)samples[t * DETECTOR_PARTS + p];
            if (DETECTOR_ORDER > 0) s->x[p][DETECTOR_ORDER + t] = x;
            else s->y[p][DETECTOR_LAGS + t] = (detector_value)(detector_taps[p][p][0] * x);
        }}
    for (int p = 0; p < DETECTOR_PARTS && DETECTOR_ORDER > 0; p++) {{
        detector_sum sum[DETECTOR_TILE] = {{0}};
        for (int q = 0; q < DETECTOR_PARTS; q++)
            for (int k = 0; k <= DETECTOR_ORDER; k++)
                for (int t = 0; t < count; t++)
                    sum[t] += detector_taps[p][q][k] * s->x[q][DETECTOR_ORDER + t - k];
        for (int t = 0; t < count; t++) s->y[p][DETECTOR_LAGS + t] = {output};
    }}
    for (int p = 0; p < DETECTOR_PARTS; p++)
        for (int t = count; t < DETECTOR_TILE; t++) s->y[p][DETECTOR_LAGS + t] = 0;
}}

static void detector_forget(detector_state *s, int until)
{{
    for (int p = 0; p < DETECTOR_PARTS; p++)
        for (int t = 0; t < DETECTOR_LAGS + until; t++) s->y[p][t] = 0;
}}

{score}

void detector_feed(detector_state *s, const detector_sample *samples, size_t count,
                   detector_report report, void *context)
{{
    while (count > 0) {{
        // The first ORDER samples only start the filter.
        int starting = s->samples + 1 <= (uint64_t)DETECTOR_ORDER;
        uint64_t room = starting ? (uint64_t)DETECTOR_ORDER - s->samples : {room};
        if (room > (uint64_t)DETECTOR_TILE) room = (uint64_t)DETECTOR_TILE;
        int taken = count < room ? (int)count : (int)room;
        // Given a constant length, the compiler can use vector instructions.
        if (taken == DETECTOR_TILE) detector_filter(s, samples, DETECTOR_TILE);
        else detector_filter(s, samples, taken);
        if (starting) detector_forget(s, DETECTOR_TILE);
        else detector_score(s, taken, report, context);
        for (int p = 0; p < DETECTOR_PARTS; p++) {{
            for (int t = 0; t < DETECTOR_ORDER; t++) s->x[p][t] = s->x[p][t + taken];
            for (int t = 0; t < DETECTOR_LAGS; t++) s->y[p][t] = s->y[p][t + taken];
        }}
        s->samples += (uint64_t)taken;
        samples += taken * DETECTOR_PARTS;
        count -= (size_t)taken;
    }}
}}
"""

_FLOATS = """\
// Define DETECTOR_SAMPLE as float or int16_t, say, before this file, to take samples of that type.
#ifndef DETECTOR_SAMPLE
#define DETECTOR_SAMPLE double
#endif
typedef DETECTOR_SAMPLE detector_sample;
typedef double detector_value;
typedef double detector_sum;"""

_INTEGERS = """\
typedef int16_t detector_sample;
typedef int32_t detector_value;
typedef int64_t detector_sum;"""

_LAG_SUMS = """\
    uint64_t scored;  // The samples in this record so far,
    detector_sum sums[DETECTOR_PARTS][DETECTOR_PARTS][DETECTOR_LAGS + 1];  // and their lag products."""

_FIXED = """\
// Each lag has two running sums, which the processor can add at once.
static void detector_correlate(const detector_value *x, const detector_value *y, detector_sum *sums)
{{
    detector_sum part[DETECTOR_LAGS + 1][2] = {{{{0}}}};
    for (int t = 0; t < DETECTOR_TILE; t += 2) {{
{products}
    }}
    for (int k = 0; k <= DETECTOR_LAGS; k++) sums[k] += part[k][0] + part[k][1];
}}

static void detector_score(detector_state *s, int count, detector_report report, void *context)
{{
    detector_decision decision = {{0, 0, s->samples + (uint64_t)count}};
    int silent = 1;
    for (int p = 0; p < DETECTOR_PARTS; p++)
        for (int q = 0; q < DETECTOR_PARTS; q++)
            detector_correlate(s->y[p] + DETECTOR_LAGS, s->y[q] + DETECTOR_LAGS, s->sums[p][q]);
    s->scored += (uint64_t)count;
    if (s->scored < detector_n) return;
    for (int p = 0; p < DETECTOR_PARTS; p++) {{
        if (s->sums[p][p][0] > 0) silent = 0;
        for (int q = 0; q < DETECTOR_PARTS; q++)
            for (int k = 0; k <= DETECTOR_LAGS; k++) {{
                detector_sum weight = detector_weights[p][q][k], sum = s->sums[p][q][k];
                decision.statistic += {term};
                s->sums[p][q][k] = 0;
            }}
    }}
    // A ratio detector has a threshold of 0, and a record of zeros has no ratio.
    decision.present = decision.statistic >= detector_threshold && !(silent && {is_ratio});
    s->scored = 0;
    detector_forget(s, count);
    report(&decision, context);
}}"""

_RUNNING = """\
static void detector_score(detector_state *s, int count, detector_report report, void *context)
{{
    for (int t = 0; t < count; t++) {{
        detector_sum step = -detector_offset;
        for (int p = 0; p < DETECTOR_PARTS; p++) {{
            detector_sum u = s->y[p][DETECTOR_LAGS + t], e = 0;
            for (int q = 0; q < DETECTOR_PARTS; q++)
                for (int k = 0; k <= DETECTOR_LAGS; k++)
                    e += detector_predictor[p][q][k] * s->y[q][DETECTOR_LAGS + t - k];
            step += u * u - e * e;
        }}
        s->total += step;
        if ({stops}) {{
            detector_decision decision = {{s->total >= detector_threshold, s->total, s->samples + 1}};
            decision.samples += (uint64_t)t;
            s->total = 0;{restart}
            report(&decision, context);
        }}{held}
    }}
}}"""


def _table(name: str, size: str, values: Inexact, iq: bool, written: Callable[[float], str]) -> str:
    """Complex numbers as the real matrices that multiply I and Q."""
    blocks = [[values.real, -values.imag], [values.imag, values.real]] if iq else [[values.real]]
    fill = TextWrapper(100, initial_indent=" " * 8, subsequent_indent=" " * 9).fill
    rows = (
        ",\n".join(fill("{" + ", ".join(written(x + 0) for x in each.tolist()) + "}") for each in row)
        for row in blocks
    )
    shape = f"[DETECTOR_PARTS][DETECTOR_PARTS][DETECTOR_{size} + 1]"
    return (
        f"static const detector_sum detector_{name}{shape} = {{\n    {{\n"
        + "\n    },\n    {\n".join(rows)
        + "\n    }\n};"
    )


def _whole(value: float) -> str:
    return f"{'-' * (value < 0)}INT64_C({abs(int(value))})"


def _integer_notes(record: Record, own: IntegerDesign) -> Iterator[str]:
    variance = record["noise_variance"] * (own.scale or 1) ** 2
    if own.scale is None:
        yield f"A sample is a converter's count. The noise's variance of {variance:g} includes its rounding."
    else:
        yield f"Multiply each sample by {own.scale!r} and round it. The noise then has variance {variance:g}."
    yield (
        f"The arithmetic is integer throughout. Its rounding adds at most {own.rounding:.1e} of the noise's "
        "spectrum, which the threshold allows for."
    )
    sizes = [f"2^{math.ceil(10 * math.log2(max(each, 1))) / 10}" for each in own.bounds]
    yield (
        f"Nothing overflows for any samples from {-FULL_SCALE} to {FULL_SCALE - 1}. The filter's sum stays "
        f"within {sizes[0]}, a lag sum within {sizes[2]} and the statistic within {sizes[3]}, in 64 bits. "
        f"A filtered sample stays within {sizes[1]}, in 32 bits."
    )


def as_c(record: Record) -> str:
    iq, taps, output = record["iq"], from_pairs(record["taps"]), "sum[t]"
    written: Callable[[float], str] = repr
    notes = [
        "",
        "Include this file in one of yours. Call detector_start once, and then detector_feed with each "
        f"block of samples, of any length. {'A sample is two numbers, I and then Q. ' * iq}It calls "
        f"your function {_USAGE[record['kind']]}",
    ]
    numbers, types = {"threshold": record["threshold"]}, _FLOATS
    if record["kind"] == "fixed":
        name, values, term = "weights", from_pairs(record["coefficients"]), "weight * sum"
        values = values * np.where(np.arange(values.size), 2, 1)
        if "integers" in record:
            own = integer_design(record)
            taps, values, numbers["threshold"], written = own.taps, own.weights, own.threshold, _whole
            types, unit = _INTEGERS, _whole(1 << own.sum_shift)
            term = f"weight * (sum / {unit}) + weight * (sum % {unit}) / {unit}"
            # Shifting a negative number is not portable, so the sum is lifted first.
            lift, shift = own.bounds[1], own.filter_shift
            rounded = f"((sum[t] + {_whole((lift << shift) + (1 << shift >> 1))}) >> {shift}) - {lift}"
            output = f"(detector_value){f'({rounded})' if shift else output}"
            notes += _integer_notes(record, own)
        fields, room = _LAG_SUMS, "detector_n - s->scored"
        products = "\n".join(
            f"        part[{k}][{j}] += (detector_sum)x[t + {j}] * y[t + {j} - {k}];"
            for k in range(values.size)
            for j in (0, 1)
        )
        score = _FIXED.format(products=products, term=term, is_ratio=int(not record["threshold"]))
        constants = [f"static const uint64_t detector_n = {record['n']};"]
    else:
        name, values, constants = "predictor", from_pairs(record["predictor"]), []
        fields, room, stops = "    detector_sum total;", "(uint64_t)count", "s->total >= detector_threshold"
        numbers["offset"] = record["offset"]
        if record["kind"] == "sequential":
            numbers["lower"], restart = record["lower"], "\n            detector_forget(s, t + 1);"
            score = _RUNNING.format(stops=f"{stops} || s->total <= detector_lower", restart=restart, held="")
        else:
            score = _RUNNING.format(stops=stops, restart="", held="\n        if (s->total < 0) s->total = 0;")
    constants = [
        _table("taps", "ORDER", taps, iq, written),
        _table(name, "LAGS", values, iq, written),
        *(f"static const detector_sum detector_{key} = {written(value)};" for key, value in numbers.items()),
        *constants,
    ]
    return _FILE.format(
        heading=heading(record, "//", notes),
        types=types,
        parts=2 if iq else 1,
        order=taps.size - 1,
        lags=values.size - 1,
        constants="\n".join(constants),
        fields=fields,
        output=output,
        score=score,
        room=room,
    )
