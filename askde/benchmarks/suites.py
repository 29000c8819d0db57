"""Each paper's test functions, under its own labels and with its own ranges and dimensions."""

from dataclasses import dataclass, field

from askde.benchmarks.functions import Problem, problem
from askde.benchmarks.functions.catalog import DEFINITIONS, Box

__all__ = ["SUITES", "suite"]


@dataclass(frozen=True)
class _Suite:
    functions: str  # in the order of their labels
    dimension: int  # of those that are defined in any, but for the `dimensions` of some
    dimensions: dict[str, int] = field(default_factory=dict)
    bounds: dict[str, Box] = field(default_factory=dict)  # where the paper departs from the usual range
    labels: str = ""  # by default f1, f2 and so on


_SUITES = {
    # Rahnamayan, Tizhoosh and Salama (2007), variable jumping rate: Table II and Appendix A.
    "jumping-rate": _Suite(
        "sphere ellipsoid schwefel_1_2 rastrigin griewank different_powers ackley levy michalewicz zakharov "
        "schwefel_2_22 step alpine exponential salomon",
        30,
        {"schwefel_1_2": 20, "rastrigin": 10, "michalewicz": 10, "exponential": 10, "salomon": 10},
        {"schwefel_1_2": (-65, 65)},
    ),
    # Rahnamayan, Tizhoosh and Salama (2007), population initialization: Table 1 and the appendix.
    # It lists Matyas with 100 variables, of which the formula has two.
    "initialization": _Suite(
        "sphere ellipsoid schwefel_1_2 rosenbrock rastrigin griewank different_powers ackley beale colville "
        "easom hartmann_3 hartmann_6 six_hump_camel levy matyas perm michalewicz zakharov branin "
        "schwefel_2_22 schwefel_2_21 step noisy_quartic kowalik shekel_5 shekel_7 shekel_10 tripod quartic "
        "alpine schaffer_6 pathological inverted_cosine",
        30,
        {"schwefel_1_2": 20, "rastrigin": 10, "perm": 4, "michalewicz": 10, "quartic": 2}
        | {"pathological": 5, "inverted_cosine": 5},
        {"schwefel_1_2": (-65, 65), "rosenbrock": (-2, 2)},
    ),
    # Ao and Chi (2012): Table 1.
    "gno2de": _Suite(
        "sphere schwefel_2_22 schwefel_1_2 schwefel_2_21 rosenbrock step noisy_quartic schwefel_2_26 "
        "rastrigin ackley griewank penalized_1 penalized_2 foxholes kowalik six_hump_camel branin "
        "goldstein_price hartmann_3 hartmann_6 shekel_5 shekel_7 shekel_10",
        30,
        bounds={"branin": (-5, 15)},
    ),
    # Piotrowski and Napiórkowski (2010): the appendix. They also use 30, 50 and 100 variables.
    "grouped": _Suite(
        "griewank ackley rastrigin rosenbrock levy_montalvo_1 levy_montalvo_2 neumaier_3 salomon whitley "
        "rana eggholder dixon_price normalized_schwefel",
        10,
        bounds=dict.fromkeys(["griewank", "rastrigin", "rosenbrock"], (-1000, 1000)),
        labels="GR AC RS RO LM1 LM2 NU SA WH RN EG DP SW",
    ),
    "cec2013": _Suite(
        " ".join(f"cec2013_f{n}" for n in range(1, 29)), 10, labels=" ".join(f"F{n}" for n in range(1, 29))
    ),
}

SUITES = tuple(_SUITES)
"""The names that `suite` takes."""


def suite(name: str, dimension: int | None = None) -> dict[str, Problem]:
    """Return a paper's problems under the paper's labels.

    Parameters
    ----------
    name : str
        One of `SUITES`. "cec2013" needs pygmo.
    dimension : int, optional
        Replaces the paper's dimension, for the functions that are defined in any.

    Examples
    --------
    >>> suite("grouped", 30)["WH"]
    <Problem whitley, 30 variables>
    """
    if name not in _SUITES:
        raise ValueError(f"suite must be one of {', '.join(SUITES)}; got {name!r}")
    paper, problems = _SUITES[name], {}
    for index, function in enumerate(paper.functions.split()):
        size = paper.dimensions.get(function, paper.dimension) if dimension is None else dimension
        label = paper.labels.split()[index] if paper.labels else f"f{index + 1}"
        problems[label] = problem(
            function, DEFINITIONS[function].dimension or size, paper.bounds.get(function)
        )
    return problems
