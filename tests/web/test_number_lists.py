import numpy as np
import pytest

from layouts.controls.number_lists import number_list

READ = {
    "[1] 0.60 0.10": (0.6, 0.1),
    " [1]  0.60 -0.10\n [3]  0.25\n": (0.6, -0.1, 0.25),
    "## [1] 1.0 -0.9": (1, -0.9),
    "     [,1] [,2]\n[1,]  0.6  0.1": (0.6, 0.1),
    "c(1, -0.9)": (1, -0.9),
    "a <- c(1L, -0.9)  # AR(1)": (1, -0.9),
    "0,1,0": (0, 1, 0),
    "0,0,1": (0, 0, 1),
    "1,2,3\n4,5,6": (1, 2, 3, 4, 5, 6),
    "1, –0.9": (1, -0.9),
    "1\u00a0—0.9": (1, -0.9),
    "1, − 0.9": (1, -0.9),
    "1.2 × 10−3, 4×10⁻², 5*10^2, 1.5D-1": (0.0012, 0.04, 500, 0.15),
    "array([1., -0.9], dtype=float32)": (1, -0.9),
    "numpy.array([1, -0.9], dtype='<f8')": (1, -0.9),
    "[np.float32(1.0), np.int64(-2)]": (1, -2),
    "0    0.6\n1    0.1\nName: b, dtype: float64": (0.6, 0.1),
    "1.0e-03 *\n0.5 1.0": (0.0005, 0.001),
    "1.0e-03 * 0.5 1.0": (0.0005, 0.001),
    "b =\r\n\r\n   1.0e+02 *\r\n\r\n  Columns 1 through 2\r\n\r\n  0.07 1\r\n\r\n  Column 3\r\n\r\n 2": (
        7,
        100,
        200,
    ),
    "1 -0.9 % poles": (1, -0.9),
    "% 2 taps\n[1 ...\n -0.9]'; % of 3": (1, -0.9),
    "1/3 1/3 1/3": (1 / 3, 1 / 3, 1 / 3),
    "1, -1 / 4": (1, -0.25),
    "[1 2 1]/4": (0.25, 0.5, 0.25),
    "0.5*[1 3]": (0.5, 1.5),
}
# Links and designs hold such text, so it keeps the meaning that release 1.0.0 gave it.
RELEASED = {
    "": (),
    "[1]": (1,),
    "[1] [2]": (1, 2),
    "[[1]\n [2]]": (1, 2),
    "1,5": (1, 5),
    "1,-2,1": (1, -2, 1),
    "1,0,5": (1, 0, 5),
    "1,0,0,0,-1": (1, 0, 0, 0, -1),
    "1,2,\n3,4": (1, 2, 3, 4),
    "1,2,3, 4": (1, 2, 3, 4),
    "1,-0.9": (1, -0.9),
    "0,0.5,1": (0, 0.5, 1),
    "0,6; 0,1": (0.6, 0.1),
    "1 -0,9": (1, -0.9),
    "1,5\t2,5": (1.5, 2.5),
    "{1, 2};": (1, 2),
    "x=(np.float64(0.1), 1E3)": (0.1, 1000),
}


@pytest.mark.parametrize(("typed", "meant"), (READ | RELEASED).items())
def test_a_list_means_what_its_writer_meant(typed, meant):
    assert number_list(typed) == meant


@pytest.mark.parametrize("typed", ["1, 0,5", "1, -1,25", "0,5", "1,-0,9", "1,05", "0,5,0,25", "1.5 0,5"])
def test_a_comma_that_may_be_a_decimal_mark_is_asked_about(typed):
    with pytest.raises(ValueError, match="could be a decimal mark"):
        number_list(typed)


@pytest.mark.parametrize(
    "typed",
    ["50% 30%", "50 %", "1/0", "1–3", "1 - 0.9", "2*3", "1:5", "array([1, ..., 9])", "1×103", "[1 2]/0"],
)
def test_other_arithmetic_is_refused(typed):
    with pytest.raises(ValueError, match=r"not a number|left out"):
        number_list(typed)


def test_any_list_comes_back_from_the_ways_python_prints_it():
    rng = np.random.default_rng(0)
    for _ in range(100):
        values = (rng.standard_normal(rng.integers(1, 40)) * 10.0 ** rng.integers(-2, 3)).round(4)
        for text in (str(values), repr(values), str(list(values)), ",".join(map(str, values.tolist()))):
            assert number_list(text) == tuple(values)
