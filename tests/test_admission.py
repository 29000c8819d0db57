"""No evaluation is spent on a point that was paid for before."""

import numpy as np
import pytest

from askde import Choice, DEOptimizer, seen

pytestmark = pytest.mark.filterwarnings("error")


def sphere(x):
    return ((x - 1) ** 2).sum(axis=1)


@pytest.mark.parametrize("n", [None, 16])
@pytest.mark.parametrize(
    ("space", "fun"),
    [
        ([Choice(range(5)), (-2, 1), (-2, 1)], lambda x: (x[:, 1:] ** 2).sum(axis=1)),
        ([(0, 1)] * 2, lambda x: x.sum(axis=1)),
        ([(0, 2)], sphere),
    ],
)
def test_auto_repeats_no_point_even_after_it_has_converged(space, fun, n, drive):
    x = np.concatenate([batch.x for batch in drive(DEOptimizer(space, budget=500, seed=0), fun, n)])
    assert len(np.unique(x, axis=0)) == 500


def test_auto_hands_out_neither_copies_of_a_start_nor_an_added_point():
    opt = DEOptimizer([(0, 1)] * 2, x0=[[0.5, 0.5], [0.1, 0.2], [0.5, 0.5], [0.3, 0.3]], seed=0)
    opt.add([0.3, 0.3], 1.0)
    x = opt.ask(10).x.tolist()
    assert x[:2] == [[0.5, 0.5], [0.1, 0.2]]
    assert (x.count([0.5, 0.5]), x.count([0.3, 0.3])) == (1, 0)


def test_a_point_that_is_out_is_never_forgotten(monkeypatch):
    monkeypatch.setattr(seen, "LATEST", 5)
    opt = DEOptimizer([(0, 1)], x0=[0.0], budget=200, seed=0)
    opt.ask(1)
    while len(batch := opt.ask()):
        assert 0 not in batch.x
        opt.tell(batch, batch.x[:, 0])


def test_a_box_of_two_numbers_still_spends_its_budget(drive):
    opt = DEOptimizer([(1, np.nextafter(1, 2))], budget=20, seed=0)
    assert len(np.unique(np.concatenate([batch.x for batch in drive(opt, sphere)]))) == 2


@pytest.mark.parametrize("name", ["de", "de-oi", "ode", "gms", "lshade"])
def test_copies_of_a_start_do_not_freeze_a_population(name, drive):
    opt = DEOptimizer([(-5, 5)] * 3, name, budget=6000, seed=0, x0=[[4, 4, 4]] * 100, target=0.01)
    drive(opt, sphere)
    assert opt.result.fun <= 0.01
