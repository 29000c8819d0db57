"""Each paper's test functions, under its own labels and with its own ranges and dimensions."""

from typing import NamedTuple

from askde.benchmarks.functions import Problem, problem
from askde.benchmarks.functions.catalog import DEFINITIONS, Box

__all__ = ["SUITES", "suite"]


class _Entry(NamedTuple):
    name: str
    dimension: int | None = None
    bounds: Box | None = None  # Only where the paper departs from the function's usual range.


def _numbered(*entries: _Entry) -> dict[str, _Entry]:
    return {f"f{number}": entry for number, entry in enumerate(entries, start=1)}


_ENTRIES = {
    # Rahnamayan, Tizhoosh and Salama (2007), variable jumping rate: Table II and Appendix A.
    "jumping-rate": _numbered(
        _Entry("sphere", 30),
        _Entry("ellipsoid", 30),
        _Entry("schwefel_1_2", 20, (-65, 65)),
        _Entry("rastrigin", 10),
        _Entry("griewank", 30),
        _Entry("different_powers", 30),
        _Entry("ackley", 30),
        _Entry("levy", 30),
        _Entry("michalewicz", 10),
        _Entry("zakharov", 30),
        _Entry("schwefel_2_22", 30),
        _Entry("step", 30),
        _Entry("alpine", 30),
        _Entry("exponential", 10),
        _Entry("salomon", 10),
    ),
    # Rahnamayan, Tizhoosh and Salama (2007), population initialization: Table 1 and the appendix.
    "initialization": _numbered(
        _Entry("sphere", 30),
        _Entry("ellipsoid", 30),
        _Entry("schwefel_1_2", 20, (-65, 65)),
        _Entry("rosenbrock", 30, (-2, 2)),
        _Entry("rastrigin", 10),
        _Entry("griewank", 30),
        _Entry("different_powers", 30),
        _Entry("ackley", 30),
        _Entry("beale"),
        _Entry("colville"),
        _Entry("easom"),
        _Entry("hartmann_3"),
        _Entry("hartmann_6"),
        _Entry("six_hump_camel"),
        _Entry("levy", 30),
        _Entry("matyas"),  # Listed with 100 variables, of which its formula has two.
        _Entry("perm", 4),
        _Entry("michalewicz", 10),
        _Entry("zakharov", 30),
        _Entry("branin"),
        _Entry("schwefel_2_22", 30),
        _Entry("schwefel_2_21", 30),
        _Entry("step", 30),
        _Entry("noisy_quartic", 30),
        _Entry("kowalik"),
        _Entry("shekel_5"),
        _Entry("shekel_7"),
        _Entry("shekel_10"),
        _Entry("tripod"),
        _Entry("quartic", 2),
        _Entry("alpine", 30),
        _Entry("schaffer_6"),
        _Entry("pathological", 5),
        _Entry("inverted_cosine", 5),
    ),
    # Ao and Chi (2012): Table 1.
    "gno2de": _numbered(
        _Entry("sphere", 30),
        _Entry("schwefel_2_22", 30),
        _Entry("schwefel_1_2", 30),
        _Entry("schwefel_2_21", 30),
        _Entry("rosenbrock", 30),
        _Entry("step", 30),
        _Entry("noisy_quartic", 30),
        _Entry("schwefel_2_26", 30),
        _Entry("rastrigin", 30),
        _Entry("ackley", 30),
        _Entry("griewank", 30),
        _Entry("penalized_1", 30),
        _Entry("penalized_2", 30),
        _Entry("foxholes"),
        _Entry("kowalik"),
        _Entry("six_hump_camel"),
        _Entry("branin", 2, (-5, 15)),
        _Entry("goldstein_price"),
        _Entry("hartmann_3"),
        _Entry("hartmann_6"),
        _Entry("shekel_5"),
        _Entry("shekel_7"),
        _Entry("shekel_10"),
    ),
    # Piotrowski and Napiórkowski (2010): the appendix. They also use 30, 50 and 100 variables.
    "grouped": {
        "GR": _Entry("griewank", 10, (-1000, 1000)),
        "AC": _Entry("ackley", 10),
        "RS": _Entry("rastrigin", 10, (-1000, 1000)),
        "RO": _Entry("rosenbrock", 10, (-1000, 1000)),
        "LM1": _Entry("levy_montalvo_1", 10),
        "LM2": _Entry("levy_montalvo_2", 10),
        "NU": _Entry("neumaier_3", 10),
        "SA": _Entry("salomon", 10),
        "WH": _Entry("whitley", 10),
        "RN": _Entry("rana", 10),
        "EG": _Entry("eggholder", 10),
        "DP": _Entry("dixon_price", 10),
        "SW": _Entry("normalized_schwefel", 10),
    },
    "cec2013": {f"F{number}": _Entry(f"cec2013_f{number}", 10) for number in range(1, 29)},
}

SUITES = tuple(_ENTRIES)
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
    if name not in _ENTRIES:
        raise ValueError(f"suite must be one of {', '.join(SUITES)}; got {name!r}")
    problems = {}
    for label, entry in _ENTRIES[name].items():
        resized = dimension is not None and DEFINITIONS[entry.name].dimension is None
        problems[label] = problem(entry.name, dimension if resized else entry.dimension, entry.bounds)
    return problems
