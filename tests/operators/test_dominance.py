"""Each operator against its definition, on grids so coarse that ties are common."""

from itertools import product

import numpy as np
import pytest

from askde.operators import dominance
from askde.operators.dominance import Frame


def grids(seed, n=30):
    rng = np.random.default_rng(seed)
    return [rng.integers(5, size=(n, k)).astype(float) for k in range(2, 7)]


def beaten(values):
    pairs = values[:, None] - values
    return ((pairs >= 0).all(axis=2) & (pairs > 0).any(axis=2)).any(axis=1)


def cells_covered(values):
    cells = np.array(list(product(range(5), repeat=values.shape[1])))
    return np.count_nonzero((cells[:, None] >= values).all(axis=2).any(axis=1))


@pytest.mark.parametrize("values", grids(0))
def test_each_rank_is_unbeaten_once_the_lower_ones_are_gone(values):
    ranks = dominance.ranks(values)
    np.testing.assert_array_equal(dominance.unbeaten(values), ~beaten(values))
    for rank in range(ranks.max() + 1):
        np.testing.assert_array_equal(ranks[ranks >= rank] == rank, ~beaten(values[ranks >= rank]))


@pytest.mark.parametrize("n_new", [0, 1, 8, 9])
def test_merging_into_a_front_is_as_sorting_anew(n_new):
    for values in grids(n_new):
        old, new = values[n_new:], values[:n_new]
        front = old[~beaten(old)]
        np.testing.assert_array_equal(dominance.unbeaten_after(front, new), ~beaten(np.vstack([front, new])))


@pytest.mark.parametrize("extreme", [np.inf, np.finfo(float).max])
def test_infinities_rank_as_any_other_number(extreme):
    for values in grids(1):
        stretched = np.select([values == 0, values == 4], [-extreme, extreme], values)
        np.testing.assert_array_equal(dominance.ranks(stretched), dominance.ranks(values))
        np.testing.assert_array_equal(dominance.unbeaten(stretched), ~beaten(values))


@pytest.mark.parametrize("values", grids(2, n=12))
def test_a_hypervolume_counts_the_cells_that_are_covered(values):
    assert dominance.hypervolume(values, 5) == cells_covered(values)
    for row in range(1, 5):
        added = cells_covered(values[: row + 1]) - cells_covered(values[:row])
        assert dominance.added_volume(values[row], values[:row], 5) == added


def test_a_large_front_of_six_objectives_gets_an_estimate_within_a_hundredth():
    shares = np.array([row for row in product(range(5), repeat=6) if sum(row) == 4], dtype=float)
    assert len(shares) == 126
    assert dominance.hypervolume(shares, 5) == pytest.approx(cells_covered(shares), rel=0.01)


def test_nothing_beyond_the_reference_has_a_volume():
    assert dominance.hypervolume(np.array([[0, 2.0], [np.inf, 0]]), 2) == 0
    assert dominance.added_volume(np.array([3, 3.0]), np.empty((0, 2)), 2) == 0


def test_a_frame_goes_by_the_finite_values_and_cannot_overflow():
    values = np.array([[-1e308, 7, 0, 1], [0, 7, 0, np.inf], [1e308, 7, 0, 3]])
    expected = [[0, 0, 0, 0], [0.5, 0, 0, 1e6], [1, 0, 0, 1]]
    np.testing.assert_array_equal(Frame.around(values).scaled(values), expected)


def test_thinning_keeps_the_ends_and_ignores_crowds_and_units():
    places = np.concatenate([np.linspace(0.01, 0.02, 200), np.arange(9) / 8])
    rows = dominance.evenly_spread(np.column_stack([places, 1e9 * (1 - places)]), 5)
    assert places[rows].tolist() == [0, 0.25, 0.5, 0.75, 1]


def crowding(values, spans):
    distances = np.zeros(len(values))
    for column, span in zip(values.T, spans, strict=True):
        order = column.argsort()
        distances[order] += [np.inf, *(column[order[2:]] - column[order[:-2]]) / span, np.inf]
    return distances


@pytest.mark.parametrize("k", [2, 3, 5])
def test_crowding_is_measured_anew_after_each_removal(k):
    values = np.random.default_rng(k).dirichlet(np.ones(k), 40) * 10.0 ** np.arange(k)
    left = np.arange(40)
    while len(left) > 12:
        left = np.delete(left, crowding(values[left], np.ptp(values, axis=0)).argmin())
    np.testing.assert_array_equal(dominance.least_crowded(values, 12), left)
