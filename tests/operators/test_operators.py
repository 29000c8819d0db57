"""The operators, against values computed by hand."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from askde.operators import crossover, mutation, opposition, repair, selection


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rand/1", [1 + (4 - 9) / 2, 2 + (0 - 6) / 2]),
        ("best/1", [10 + (1 - 4) / 2, 20 + (2 - 0) / 2]),
        ("current-to-best/1", [100 + (10 - 100) / 2 + (1 - 4) / 2, 0 + (20 - 0) / 2 + (2 - 0) / 2]),
        ("best/2", [10 + (1 - 4) / 2 + (9 - 16) / 2, 20 + (2 - 0) / 2 + (6 - 2) / 2]),
        ("rand/2", [1 + (4 - 9) / 2 + (16 - 25) / 2, 2 + (0 - 6) / 2 + (2 - 8) / 2]),
    ],
)
def test_each_mutation_follows_its_equation(name, expected):
    donors = np.array([[[1.0, 2]], [[4, 0]], [[9, 6]], [[16, 2]], [[25, 8]]])[: mutation.DONORS[name]]
    mutants = mutation.mutate(name, np.array([[100.0, 0]]), np.array([10.0, 20]), donors, 0.5)
    assert mutants.tolist() == [expected]


def test_recombination_moves_along_the_sum_of_two_donors():
    assert mutation.recombine(np.array([1.0, 2]), np.array([3, 0]), np.array([5, 1]), 0.5).tolist() == [
        4,
        0.5,
    ]


def test_donors_are_distinct_and_every_order_is_equally_likely(rng):
    counts = Counter(map(tuple, mutation.draw_donors(rng, np.full(24_000, 2), 5, 3).T.tolist()))
    assert set(counts) == set(itertools.permutations([0, 1, 3, 4], 3))
    np.testing.assert_allclose(list(counts.values()), 1000, rtol=0.12)


def test_only_the_last_donor_reaches_into_the_archive(rng):
    pairs = set(map(tuple, mutation.draw_donors(rng, np.full(500, 1), np.array([[3], [5]]), 2).T.tolist()))
    assert pairs == {(0, 2), (0, 3), (0, 4), (2, 0), (2, 3), (2, 4)}


def test_a_positive_cauchy_is_the_cauchy_without_its_negative_part(rng):
    F = mutation.positive_cauchy(rng, np.full(40_000, 0.1), 0.1)
    assert F.min() > 0
    # A quarter of this Cauchy lies below 0, a quarter in (0, 0.1), and a quarter in (0.1, 0.2).
    np.testing.assert_allclose([(F < 0.1).mean(), (F < 0.2).mean()], [1 / 3, 2 / 3], atol=0.01)


@pytest.mark.parametrize("operator", crossover.CROSSOVERS.values())
def test_a_crossover_takes_one_coordinate_at_least_and_all_at_most(operator, rng):
    least = operator(rng, (4000, 4), 0.0)
    assert (least.sum(axis=1) == 1).all()
    np.testing.assert_allclose(least.mean(axis=0), 0.25, atol=0.03)
    assert operator(rng, (50, 4), 1.0).all()


def test_binomial_crossover_takes_each_other_coordinate_at_its_rate(rng):
    assert crossover.binomial(rng, (10_000, 5), 0.3).sum(axis=1).mean() == pytest.approx(
        1 + 4 * 0.3, abs=0.03
    )


def test_exponential_crossover_takes_one_cyclic_run_of_geometric_length(rng):
    mask = crossover.exponential(rng, (20_000, 4), 0.5)
    assert ((mask & ~np.roll(mask, 1, axis=1)).sum(axis=1) <= 1).all()
    np.testing.assert_allclose(
        np.bincount(mask.sum(axis=1)) / 20_000, [0, 1 / 2, 1 / 4, 1 / 8, 1 / 8], atol=0.01
    )


def repaired(name, rng, n=1):
    trials, parents = np.tile([-2.0, 3, 11, 25], (n, 1)), np.tile([4.0, 4, 4, 4], (n, 1))
    return repair.repair(name, rng, trials, parents, np.zeros(4), np.full(4, 10.0))


@pytest.mark.parametrize(
    ("name", "expected"), [("midpoint", [2, 3, 7, 7]), ("clip", [0, 3, 10, 10]), ("reflect", [2, 3, 9, 0])]
)
def test_each_repair_moves_only_what_is_outside(name, expected, rng):
    assert repaired(name, rng).tolist() == [expected]


def test_the_mixed_repair_picks_each_of_three_rules_equally(rng):
    counts = Counter(repaired("mixed", rng, 3000)[:, 2])
    assert sorted(counts) == [7, 9, 10]
    np.testing.assert_allclose(list(counts.values()), 1000, rtol=0.1)


def test_a_redraw_is_uniform(rng):
    trials = repaired("redraw", rng, 4000)
    assert (trials[:, 1] == 3).all()
    np.testing.assert_allclose(np.histogram(trials[:, 0], bins=4, range=(0, 10))[0], 1000, rtol=0.1)


def test_opposite_points_mirror_in_the_bounds_or_in_their_own_range():
    points = np.array([[1.0, 5], [2, -1], [4, 0]])
    assert opposition.opposite(points, np.array([0, -2]), np.array([10, 6])).tolist() == [
        [9, -1],
        [8, 5],
        [6, 4],
    ]
    assert opposition.opposite_in_own_range(points).tolist() == [[4, -1], [3, 5], [1, 4]]


def test_results_rank_by_feasibility_then_violation_then_value_with_failures_last():
    values = np.array([np.nan, -5, 3, math.inf, -9, -math.inf, 0, -7])
    g = np.array([[0, 0], [1, 1], [0, -1], [0, 0], [3, -9], [-1, -1], [math.inf, 1e308], [2, 0]])
    assert np.argsort(selection.fitness(values, g)).tolist() == [5, 2, 3, 7, 1, 4, 6, 0]


def test_a_gain_is_in_violation_until_that_is_equal():
    before = np.array([5j, 3 + 1j, selection.FAILED, complex(0, math.inf)])
    after = np.array([2j, 1 + 9j, 1j, complex(0, math.inf)])
    assert selection.gain(before, after).tolist() == [3, 2, math.inf, 0]


def test_the_fittest_of_both_sets_stay_and_a_member_wins_a_tie():
    leaving, entering = selection.fittest_of_both(np.array([4j, 1j, 9j, 5j]), np.array([7j, 0j, 4j, 2j]))
    assert (leaving.tolist(), entering.tolist()) == ([2, 3], [1, 3])


def test_the_best_of_several_trials_competes_for_a_slot():
    assert selection.fittest_per_slot(np.array([2, 0, 2, 2]), np.array([5j, 9j, 1j, 3j])).tolist() == [1, 2]
