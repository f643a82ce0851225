import math

import pytest

from layouts import formatting as fmt
from layouts.controls.number_lists import number_list


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (fmt.significant(0.0870520), "0.0870520"),
        (fmt.significant(0.9999996), "1.00000"),
        (fmt.significant(-6.25e-10, 3), "−6.25×10⁻¹⁰"),
        (fmt.probability(math.log(0.00192349)), "0.001923"),
        (fmt.probability(math.log(9.99996e-6)), "1.000×10⁻⁵"),
        (fmt.probability(-1e6), "3.297×10⁻⁴³⁴²⁹⁵"),
        (fmt.probability(math.log(0.1234), 0.01), "0.12 ± 1 %"),
        (fmt.probability(-100 * math.log(10), 0.5), "10^(−100.0 ± 0.3)"),
        (fmt.extra_samples(0.5), "2.0 times as many samples"),
        (fmt.extra_samples(0.8), "25 % more samples"),
        (fmt.coefficient_texts([0.58534, -1e-9]), ["0.5853", "0.0000"]),
    ],
)
def test_no_more_digits_are_shown_than_are_known(found, expected):
    assert found == expected


@pytest.mark.parametrize(
    "typed", ["0.5, -2", "0.5 −2", "[0.5; -2]", "0,5; -2", "b = np.array([5e-1, -2.])", "0.5\n-2\n"]
)
def test_numbers_as_people_type_them(typed):
    assert number_list(typed) == (0.5, -2)
