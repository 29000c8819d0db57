"""Steps, logarithmic integers, and starts for some variables."""

import numpy as np
import pytest

from askde import Choice, DEOptimizer, Integer, Real

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", ["auto", "de"])
@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(0, 0.5, step=0.1), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        (Real(-0.25, 0.5, step=0.2), [-0.25, -0.05, 0.15, 0.35]),
        (Real(1e-30, 3e-30, step=1e-30), [1e-30, 2e-30, 3e-30]),
        (Real(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (Real(0.5, 3, step=1), [0.5, 1.5, 2.5]),
        (Real(1, 2, step=5), [1.0]),
        (Integer(8, 36, step=8), [8, 16, 24, 32]),
        (Integer(1, 40, log=True), list(range(1, 41))),
    ],
)
def test_each_step_is_handed_out_once_as_typed(name, variable, values, drive):
    batches = drive(DEOptimizer({"a": variable}, name, budget=100, seed=0), lambda x: x[:, 0])
    assert repr(sorted(params["a"] for batch in batches for params in batch.params)) == repr(values)


def test_a_log_integer_is_drawn_evenly_by_decade():
    x = np.concatenate(
        [DEOptimizer([Integer(100, 10**6, log=True), (0, 1)], "de", seed=s).ask().x for s in range(100)]
    )
    counts, _ = np.histogram(np.log10(x[:, 0]), bins=4, range=(2, 6))
    np.testing.assert_allclose(counts / len(x), 0.25, atol=0.04)
    assert (x[:, 0] % 1 == 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_auto_finds_the_best_step_and_the_best_log_integer(seed, drive):
    space = {"t": Real(1, 8, step=0.1), "n": Integer(1, 4096, log=True), "r": (0, 1)}
    opt = DEOptimizer(space, budget=300, seed=seed)
    drive(
        opt, lambda x: (x[:, 0] - 3.3 - x[:, 2] + 0.4) ** 2 + np.log(x[:, 1] / 37) ** 2 + (x[:, 2] - 0.4) ** 2
    )
    assert opt.result.params == {"t": 3.3, "n": 37, "r": pytest.approx(0.4, abs=1e-3)}


def test_a_typed_point_snaps_to_its_step_or_is_refused():
    space = {"a": Real(0, 1, step=0.1)}
    assert DEOptimizer(space, x0={"a": 0.1 + 0.2}).ask(1).params == [{"a": 0.3}]
    with pytest.raises(ValueError, match=r"x0\['a'\]: .* in steps of 0.1 from 0.0, got 0.25"):
        DEOptimizer(space, x0={"a": 0.25})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Real(0, 1, step=0), "step: expected a positive number"),
        (lambda: Real(0, 1, step=1e-20), "more than 1e-14"),
        (lambda: Real(1, 2, log=True, step=0.5), "either a step or log=True"),
        (lambda: Integer(0, 9, step=1.5), "step: expected a whole number"),
        (lambda: Integer(0, 9, log=True), "low: expected a positive bound"),
        (lambda: DEOptimizer({"a": (0, 1), "b": (0, 1)}).add({"a": 0}, 1), "expected the variables"),
    ],
)
def test_bad_steps_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_what_a_start_leaves_out_begins_in_the_middle():
    space = {"a": (0, 1), "b": (2, 4), "c": Real(1, 100, log=True), "d": Choice(["x", "y", "z"])}
    (start,) = DEOptimizer(space, x0={"a": 0.9}).ask(1).params
    assert start == {"a": 0.9, "b": 3, "c": pytest.approx(10), "d": "x"}


def test_the_middle_of_a_log_range_starts_as_one_would_type_it():
    space = {"a": (0, 1), "r": Real(10, 1e5, log=True), "fixed": (1 / 3, 1 / 3)}
    assert DEOptimizer(space, x0={"a": 0.25}).ask(1).params == [{"a": 0.25, "r": 1000.0, "fixed": 1 / 3}]
