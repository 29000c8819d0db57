import pytest

from askde.benchmarks.functions import FUNCTIONS
from askde.benchmarks.suites import suite

# Each paper's dimensions and upper bounds, in its order.
PRINTED = {
    "jumping-rate": (
        "30 30 20 10 30 30 30 30 10 30 30 30 30 10 10",
        "5.12 5.12 65 5.12 600 1 32 10 3.14159 10 10 100 10 1 100",
    ),
    "initialization": (
        "30 30 20 30 10 30 30 30 2 4 2 3 6 2 30 2 4 10 30 2 30 30 30 30 4 4 4 4 2 2 30 2 5 5",
        "5.12 5.12 65 2 5.12 600 1 32 4.5 10 40 1 1 5 10 10 4 3.14159 10 10 10 100 100 1.28 5 10 10 10 100 "
        "1.28 10 10 100 5",
    ),
    "gno2de": (
        "30 " * 13 + "2 4 2 2 2 3 6 4 4 4",
        "5.12 10 100 100 30 100 1.28 500 5.12 32 600 50 50 65.54 5 5 15 2 1 1 10 10 10",
    ),
    "grouped": ("10 " * 13, "1000 32 1000 1000 10 5 100 100 100 520 512 10 500"),
}


@pytest.mark.parametrize("name", PRINTED)
def test_a_suite_has_the_dimensions_and_ranges_of_its_paper(name):
    dimensions, highs = (list(map(float, text.split())) for text in PRINTED[name])
    problems = suite(name).values()
    assert [problem.dimension for problem in problems] == dimensions
    assert [problem.upper[0] for problem in problems] == pytest.approx(highs, abs=1e-5)


def test_every_function_but_the_second_form_of_whitley_belongs_to_a_suite():
    used = {problem.name for name in PRINTED for problem in suite(name).values()}
    assert used | {"whitley_swapped"} == {name for name in FUNCTIONS if not name.startswith("cec2013")}


def test_a_dimension_resizes_only_the_functions_that_allow_it():
    assert [problem.dimension for problem in suite("gno2de", 100).values()][12:15] == [100, 2, 4]
    assert suite("grouped", 50)["NU"].bounds[0] == (-2500, 2500)
    assert suite("grouped", 50)["NU"].minimum == -22050


def test_an_unknown_suite_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match=r"suite must be one of jumping-rate, .*got 'yao'"):
        suite("yao")
