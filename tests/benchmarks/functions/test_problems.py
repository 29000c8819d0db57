import pickle

import numpy as np
import pytest

from askde.benchmarks.functions import problem
from askde.benchmarks.suites import suite


@pytest.mark.parametrize("name", ["jumping-rate", "initialization", "gno2de", "grouped"])
def test_a_shift_moves_the_minimizer_within_the_box_and_keeps_the_minimum(name):
    for seed, original in enumerate(suite(name).values()):
        shifted = original.shifted(seed)
        moved = np.abs(shifted.minimizer - original.minimizer) / (original.upper - original.lower)
        assert ((moved > 0) & (moved <= 0.25)).all()
        assert shifted.bounds == original.bounds
        assert ((shifted.lower <= shifted.minimizer) & (shifted.minimizer <= shifted.upper)).all()
        assert shifted.minimum == original.minimum
        assert shifted(shifted.minimizer) == pytest.approx(original.seeded(0)(original.minimizer), abs=1e-9)


@pytest.mark.parametrize("name", ["schwefel_2_26", "normalized_schwefel", "rana", "eggholder"])
def test_a_shift_uncovers_nothing_below_the_minimum(name):
    original = problem(name, 2)
    line = np.linspace(*original.bounds[0], 120)
    grid = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    shifts = [original.shifted(seed, fraction=1) for seed in range(8)]
    assert min(original(grid - shifted.offset).min() for shifted in shifts) < original.minimum
    assert min(shifted(grid).min() for shifted in shifts) >= original.minimum


def test_one_seed_gives_one_shift():
    sphere = problem("sphere", 3)
    assert sphere.shifted(1) == sphere.shifted(1) != sphere.shifted(2)


def test_a_shift_is_unrelated_to_the_points_that_an_optimizer_draws_from_the_same_seed():
    offset = problem("sphere", 500).shifted(3).offset
    assert abs(np.corrcoef(offset, np.random.default_rng(3).random(500))[0, 1]) < 0.2


def test_noise_is_fresh_at_each_call_and_repeats_with_its_seed():
    noisy, origin = problem("noisy_quartic", 2), np.zeros((500, 2))
    first = noisy(origin)
    assert first.min() >= 0 and first.max() < 1 and first.mean() == pytest.approx(0.5, abs=0.05)
    assert (noisy(origin) != first).all()
    assert (noisy.seeded(0)(origin) == first).all()
    assert (noisy.seeded(1)(origin) != first).all()


def test_a_pickled_problem_goes_on_alike():
    noisy = problem("noisy_quartic", 2).shifted(1)
    noisy([0, 0])
    assert pickle.loads(pickle.dumps(noisy))([1, 1]) == noisy([1, 1])


def test_pymoo_minimizes_a_converted_problem():
    from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
    from pymoo.optimize import minimize

    branin = problem("branin").shifted(2)
    converted = pickle.loads(pickle.dumps(branin.to_pymoo()))
    result = minimize(converted, PatternSearch(), ("n_eval", 150), seed=0)
    assert (converted.xl.tolist(), converted.xu.tolist()) == ([-5, 0], [10, 15])
    assert result.F[0] == branin(result.X) == pytest.approx(converted.pareto_front().item(), abs=0.01)


def test_nevergrad_minimizes_a_converted_problem():
    import nevergrad

    sphere = problem("sphere", 2, [(-5, 5), (-1, 9)]).shifted(1)
    function = sphere.to_nevergrad().copy()
    assert [bound.tolist() for bound in function.parametrization.bounds] == [[-5, -1], [5, 9]]
    function.parametrization.random_state = np.random.RandomState(0)
    best = nevergrad.optimizers.OnePlusOne(function.parametrization, budget=100).minimize(function)
    assert function(best.value) == sphere(best.value) < 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problem("spehre", 2), "name must be one of .*sphere.*got 'spehre'"),
        (lambda: problem("sphere"), "dimension must be an integer of at least 2 for sphere, got None"),
        (lambda: problem("sphere", 2.5), "dimension must be an integer"),
        (lambda: problem("beale", 3), "dimension must be 2 for beale, got 3"),
        (lambda: problem("sphere", 2, (1, -1)), "bounds must be a finite"),
        (lambda: problem("sphere", 2, "wide"), "bounds must be a finite"),
        (lambda: problem("sphere", 2, [(-1, 1)] * 3), "or 2 of them"),
        (lambda: problem("sphere", 2, (1, 2)), "must hold the minimizer"),
        (lambda: problem("schwefel_2_26", 2, (-900, 900)), "goes below its minimum"),
        (lambda: problem("michalewicz", 2, (0, 10)), "goes below its minimum"),
        (lambda: problem("sphere", 2)([1, 2, 3]), r"x must have shape \(2,\) or \(n, 2\), got \(3,\)"),
        (lambda: problem("sphere", 2).shifted(fraction=2), "fraction must be between 0 and 1, got 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
