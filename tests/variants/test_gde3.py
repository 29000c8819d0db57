"""GDE3's selection and pruning (Kukkonen and Lampinen 2005), on cases worked by hand."""

import math

import numpy as np
import pytest

from askde import DEOptimizer
from askde.operators import selection
from askde.operators.dominance import hypervolume
from askde.variants import DE, GDE3
from askde.variants.base import Domain, Scores, Setup, start_search

FILLERS = [(10, 20), (11, 21), (12, 22)]
BEATEN = (99, 99)


def generation(parents, trials):
    """Who is left after one generation: parents by "a", "b", ..., and their trials by "A", "B", ...

    A result is two objectives, and then any constraints.
    """
    size, flags = len(parents), np.zeros(1, dtype=bool)
    domain = Domain(np.zeros(1), np.full(1, 200.0), flags, flags)
    starts = ord("a") + np.arange(size, dtype=float)[:, None]
    search = start_search(GDE3(pop_size=size), Setup(domain, np.random.default_rng(0), None, starts, 2))
    for results, first in ((parents, "a"), (trials, "A")):
        proposals, results = search.propose(size, natural=True), np.array(results, dtype=float)
        g = results[:, 2:] if results.shape[1] > 2 else None
        scores = Scores(selection.fitness(np.where(np.isnan(results[:, 0]), np.nan, 0), g), g, results[:, :2])
        search.tell(proposals._replace(points=starts - ord("a") + ord(first)), scores)
    assert search.generation == 1
    return "".join(sorted(chr(round(x)) for x in search.population.points[:, 0]))


@pytest.mark.parametrize(
    ("trial", "survivors"),
    [
        ((1, 1), "Abcd"),
        ((2, 1), "Abcd"),
        ((2, 2), "Abcd"),  # a tie is weak dominance
        ((2, 3), "abcd"),  # dropped, although it beats every other member
        ((1, 3), "Aabc"),  # both stay, and the member of the worst rank goes
        ((1, math.inf), "Aabc"),
        ((math.nan, math.nan), "abcd"),
    ],
)
def test_a_trial_replaces_joins_or_is_dropped(trial, survivors):
    assert generation([(2, 2), *FILLERS], [trial, *[BEATEN] * 3]) == survivors


@pytest.mark.parametrize(
    ("parent", "trial", "winner"),
    [
        ((0, 0, 2, 3), (9, 9, 2, 1), "A"),
        ((0, 0, 2, -5), (9, 9, 2, -1), "A"),  # a margin does not count
        ((9, 9, 1, 30), (0, 0, 2, 0), "a"),  # less in total, but more in one constraint
        ((0, 0, 1, 0), (9, 9, 0, 0), "A"),
        ((9, 9, 0, 0), (0, 0, 1, 0), "a"),
        ((math.nan,) * 4, (9, 9, 5, 5), "A"),
    ],
)
def test_while_either_is_infeasible_each_violation_decides(parent, trial, winner):
    others = [(*values, 0, 0) for values in FILLERS]
    assert generation([parent, *others], [trial, *[(*BEATEN, 0, 0)] * 3]) == winner + "bcd"


def test_the_most_crowded_members_go_one_at_a_time():
    # On the line f1 + f2 = 20, the gaps between the neighbours of 4, 9, 10 and 14 are 9, 6, 5 and 10.
    # Without 10, that of 9 grows to 10, so 4 goes next. Removing both at once would empty the middle.
    parents = [(0, 20), (4, 16), (14, 6), (20, 0)]
    assert generation(parents, [(9, 11), (10, 10), BEATEN, BEATEN]) == "Aacd"


def test_rank_counts_before_crowding():
    parents = [(0, 10), (5, 5), (5.1, 4.9), (30, 30)]
    assert generation(parents, [(10, 0), BEATEN, BEATEN, (20, 40)]) == "Aabc"


def test_with_one_objective_it_is_classic_de(drive):
    runs = [
        drive(DEOptimizer([(-5, 5)] * 3, variant, budget=200, seed=1), lambda x: (x**2).sum(axis=1))
        for variant in (GDE3(pop_size=10), DE(pop_size=10, CR=0.2))
    ]
    np.testing.assert_array_equal(*(np.vstack([batch.x for batch in run]) for run in runs))


def test_it_covers_a_concave_front(drive):
    def zdt2(x):
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        return np.column_stack([x[:, 0], g - x[:, 0] ** 2 / g])

    opt = DEOptimizer([(0, 1)] * 5, GDE3(pop_size=30), budget=4500, seed=0, n_objectives=2)
    drive(opt, zdt2)
    assert hypervolume(opt.result.front.fun, 1) == pytest.approx(1 / 3, abs=0.01)
