import math

import pytest

from askde.simulator.numbers import read_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.5D-03", 1.5e-3),
        ("1.5d+3", 1500),
        ("1.5Q2", 150),
        ("1.5-103", 1.5e-103),
        ("-.15+104", -1.5e103),
        ("+.5E2", 50),
        ("5.", 5),
        (" 1.000000e+000\r", 1),
        ("\N{MINUS SIGN}2", -2),
        ("-Infinity", -math.inf),
        ("1.#INF00", math.inf),
    ],
)
def test_numbers_are_read_as_simulators_print_them(text, value):
    assert read_number(text) == value


@pytest.mark.parametrize(
    "text",
    ["NaN", "-nan(ind)", "1.#QNAN", "******", "", ".", "1,5", "1_000", "1.5k", "2020-12", "1e", "0x10", "٣"],
)
def test_anything_else_is_no_number(text):
    assert read_number(text) is None
