"""What a descent learns beyond a quadratic, against values computed by hand."""

import numpy as np
import pytest

from askde.variants.auto.box import Box
from askde.variants.auto.claims import HOP, POPULATION, REDRAW, RESTART, Claims
from askde.variants.auto.descent.hops import FIRST_DISTANCE, Hops
from askde.variants.auto.descent.wide.bend import Bend
from askde.variants.auto.descent.wide.warp import Warps
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.model import Model
from askde.variants.auto.models.rounding import Floor, rounding_step
from askde.variants.base import Domain

SITES = np.random.default_rng(0).standard_normal((40, 2))
PARABOLA = Bend(heading=np.array([1.0, 0]), sag=np.array([0, 0.5]))


def test_a_bend_maps_its_valley_to_a_straight_line_and_back():
    np.testing.assert_allclose(PARABOLA.straighten(np.array([[2.0, 2], [-4, 9]])), [[2, 0], [-4, 1]])
    np.testing.assert_allclose(PARABOLA.curve(PARABOLA.straighten(SITES)), SITES)


def test_a_move_along_the_valley_turns_the_heading_and_the_metric():
    long = Metric(np.diag([100, 0.01]), np.diag([0.01, 100]))
    bend, metric = PARABOLA.carried(long, np.array([1, 0.5]))  # the slope of t**2 / 2 at 1 is 1
    np.testing.assert_allclose(bend.heading, np.sqrt([0.5, 0.5]), atol=1e-6)
    np.testing.assert_allclose(metric.axes[:, 0], [100, 100])
    np.testing.assert_allclose(metric.axes @ metric.inverse, np.eye(2), atol=1e-9)
    assert bend.sag @ bend.heading == pytest.approx(0)


def test_a_model_that_knows_the_axes_finds_their_scales_from_few_points():
    sites, curvatures = np.random.default_rng(0).standard_normal((16, 6)), np.array([9, 1, 1, 4, 0, 1])
    errors = []
    for axes in (None, np.eye(6)):
        model = Model(sites, 2.5, level_variance=1e-6, axes=axes)
        model.fit((sites**2 @ curvatures)[:, None], 1e-9)
        errors.append(np.linalg.norm(model.hessian(np.ones(1)) - np.diag(2 * curvatures)))
    assert errors[1] < errors[0] / 3


def test_the_model_recovers_the_cubic_term_of_a_bend():
    x, y = SITES.T
    model = Model(SITES, 2.0, level_variance=100, heading=PARABOLA.heading)
    model.fit((x**2 + y**2 - 3 * x**2 * y)[:, None], 1e-9)
    np.testing.assert_allclose(model.bending(), [0, -3], atol=1e-4)


@pytest.mark.parametrize(
    ("shape", "power"),
    [(lambda q: q, 1), (lambda q: np.sqrt(1 + 8 * q) / 4 - 0.25, 2), (lambda q: q + q**2 / 8, 0.5)],
    ids=["bowl", "cone", "wall"],
)
def test_the_likeliest_warp_is_the_one_that_makes_a_bowl(shape, power):
    rises = shape(SITES**2 @ [1, 3])
    warps, model = Warps(rises, (SITES**2).sum(axis=1)), Model(SITES, 1.0, level_variance=1e-6)
    model.fit(warps.values, 1e-6)
    column = warps.likeliest(model.misfits(warps.values))
    assert warps.warp(column).power == power
    assert [warps.warp(column).undo(value) for value in warps.values[:, column]] == pytest.approx(rises)


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([1, 1, 1, 1.25, 2], 0.25),
        ([1, 2, 2, 2.5, 2.5, 4, 4], 0.5),
        ([1, 1.25, 2, 2, 3], 0),  # one tie may be chance
        ([1, 1, 1, 1], 0),
        ([1, 1.3, 2.7, np.nan, np.nan, np.nan], 0),
        ([1, 1.3, 2.7, np.inf, np.inf, np.inf, np.inf], 0),
        ([1, 1, 1, np.inf], 0),
        ([1, 1, 1, np.nan, 1.5], 0.5),
        ([1, 1, 1, 1 + 2e-16, 2], 0),  # the last bit of a float
    ],
)
def test_ties_show_the_rounding_step(values, step):
    assert rounding_step(np.array(values), level=1) == step


def test_the_floor_is_left_only_for_a_restart_that_could_get_as_far():
    floor = Floor(head_start=40)
    floor.note(promise=1, step=1e-3, told=30)
    assert not floor.is_reached
    floor.note(promise=1e-3, step=1e-3, told=60)
    assert (floor.is_reached, floor.results(told=75)) == (True, 15)
    assert (floor.allows_restart(100), floor.allows_restart(200)) == (False, True)


@pytest.mark.parametrize(("came_back", "least", "most"), [(True, 2, 10), (False, 0.1, 0.5)])
def test_hops_lengthen_when_they_come_back_and_shorten_when_they_do_not(came_back, least, most):
    hops = Hops(2)
    for _ in range(8):
        hops.judge(came_back)
    assert least < hops.plan(np.zeros((1, 2)), is_sparse=False).distance / FIRST_DISTANCE < most


def test_a_sparse_hop_draws_only_a_few_variables_anew():
    flags = np.zeros(9, dtype=bool)
    box, hops = Box(Domain(np.zeros(9), np.ones(9), flags, flags)), Hops(9)
    origin, rng = np.full((1, 9), 0.5), np.random.default_rng(0)
    moved = [
        set((hops.plan(origin, sparse).landings(box, rng, 30) != origin).sum(axis=1))
        for sparse in (False, True)
    ]
    assert moved == [{9}, {1, 2, 3}]


@pytest.mark.parametrize("winner", [RESTART, HOP, POPULATION])
def test_the_kind_of_search_that_sets_records_gets_most_turns_but_not_all(winner):
    claims, turns = Claims(dimension=2), dict.fromkeys([RESTART, HOP, POPULATION], 0)
    for _ in range(60):
        kind = claims.strongest([RESTART, HOP, REDRAW, POPULATION])
        claims.settle(kind, spent=100, end=1j, is_record=kind == winner)
        turns[HOP if kind == REDRAW else kind] += 1  # the two kinds of hop have one share between them
    assert turns[winner] > 30
    assert min(turns.values()) > 5


def turns_of_each_kind(record_setter=None, lowest=None):
    claims, turns = Claims(dimension=2), np.zeros(4)
    for _ in range(200):
        kind = claims.strongest([RESTART, HOP, REDRAW, POPULATION])
        claims.settle(kind, spent=100, end=1j * (kind != lowest), is_record=kind == record_setter)
        turns[kind] += 1
    return turns


@pytest.mark.parametrize("winner", [RESTART, HOP, REDRAW, POPULATION])
@pytest.mark.parametrize("merit", ["record_setter", "lowest"])
def test_the_kind_of_search_that_sets_records_or_ends_lowest_gets_most_turns_but_not_all(winner, merit):
    turns = turns_of_each_kind(**{merit: winner})
    assert turns.argmax() == winner and turns[winner] > 1.7 * turns_of_each_kind()[winner]
    assert turns.min() > 5
