import math
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest

optuna = pytest.importorskip("optuna")

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution  # noqa: E402
from optuna.testing import pytest_samplers as suite  # noqa: E402
from optuna.trial import TrialState  # noqa: E402

from askde.adapters.optuna import AskDESampler  # noqa: E402

optuna.logging.set_verbosity(optuna.logging.ERROR)

BOX = {name: FloatDistribution(-5, 5) for name in "xyz"}


class TestOptunasOwnSuite(
    suite.BasicSamplerTestCase, suite.RelativeSamplerTestCase, suite.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: AskDESampler(seed=0)


@pytest.fixture(autouse=True)
def no_warnings(request):
    """Optuna's own suite has conditional spaces, which get their warning."""
    if request.cls is None:
        warnings.simplefilter("error", UserWarning)
    else:
        warnings.filterwarnings("ignore", "askde searches the parameters")


def bowl(trial):
    """Random search gets to about 1 in 60 trials."""
    return sum((trial.suggest_float(name, -5, 5) - 1.234) ** 2 for name in "xyz")


def new_study(directions=("minimize",), storage=None, **keywords):
    sampler = AskDESampler(**{"seed": 0, **keywords})
    return optuna.create_study(sampler=sampler, directions=directions, storage=storage, study_name="test")


def points(study):
    return [tuple(trial.params.values()) for trial in study.trials]


def test_it_maximizes_over_every_kind_of_parameter():
    def objective(trial):
        misses = [
            math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4,
            trial.suggest_float("width", 0, 2, step=0.1) - 0.7,
            (trial.suggest_int("batch", 8, 64, step=8) - 24) / 8,
            math.log2(trial.suggest_int("units", 1, 1000, log=True) / 4),
            trial.suggest_categorical("kind", ["a", None, 2.5]) is not None,
            trial.suggest_int("fixed", 0, 0),
        ]
        return -sum(miss**2 for miss in misses)

    study = new_study(["maximize"], budget=200)
    study.optimize(objective, n_trials=200)
    best = {"rate": 1e-4, "width": 0.7, "batch": 24, "units": 4, "fixed": 0}
    found = study.best_params
    assert found.pop("kind") is None and found == pytest.approx(best, rel=0.05)


def test_one_seed_gives_one_run_and_a_pickled_sampler_goes_on_with_it():
    whole, halves, other = new_study(), new_study(), new_study(seed=1)
    whole.optimize(bowl, n_trials=20)
    halves.optimize(bowl, n_trials=10)
    halves.sampler = pickle.loads(pickle.dumps(halves.sampler))
    halves.optimize(bowl, n_trials=10)
    other.optimize(bowl, n_trials=20)
    assert points(whole) == points(halves) != points(other)


@pytest.mark.parametrize("from_trial", [0, 10])
def test_a_constraint_is_kept_from_whenever_it_appears(from_trial):
    def objective(trial):
        value = bowl(trial)
        if trial.number >= from_trial:
            trial.set_constraint("x", trial.params["x"] - 0.234)
        return value

    study = new_study(budget=120)
    study.optimize(objective, n_trials=120)
    feasible = [trial.value for trial in study.trials[from_trial:] if trial.constraints["x"] <= 0]
    assert min(feasible) == pytest.approx(1, abs=0.02)


def test_failed_and_pruned_trials_do_not_stop_it_and_a_pruned_report_is_no_result():
    def objective(trial):
        trial.suggest_float("x", -5, 5)
        if trial.number % 9 == 0:
            raise OSError("before the other parameters")
        value = bowl(trial)
        if trial.number % 9 == 4:
            trial.report(-100, 0)
            raise optuna.TrialPruned
        return value

    study = new_study(budget=90)
    study.optimize(objective, n_trials=90, catch=[OSError])
    result = study.sampler.result(study)
    assert (result.nfev, result.n_failed) == (90, 20)
    assert result.fun == study.best_value < 1e-4


def test_a_hyperband_pruner_which_shows_a_sampler_one_bracket_at_a_time_works():
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value + 9 - step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = new_study(budget=80)
    study.pruner = optuna.pruners.HyperbandPruner(max_resource=9)
    study.optimize(objective, n_trials=80)
    assert study.sampler.result(study).fun == study.best_value < 0.01


def test_enqueued_and_added_trials_are_learnt_at_their_own_points():
    study = new_study(search_space=BOX)
    study.enqueue_trial({"x": 1.234})
    study.optimize(bowl, n_trials=1)
    assert study.sampler.result(study).params == study.trials[0].params
    study.enqueue_trial({"x": 1.0, "y": 1.0, "z": 1.0})
    study.optimize(bowl, n_trials=1)
    assert study.sampler.result(study).params == {"x": 1, "y": 1, "z": 1}
    study.add_trial(optuna.create_trial(params=dict.fromkeys("xyz", 2.0), distributions=BOX, value=-1))
    result = study.sampler.result(study)
    assert (result.params, result.fun, result.nfev) == ({"x": 2, "y": 2, "z": 2}, -1, 3)


@pytest.mark.parametrize("enqueued", [False, True])
def test_an_enqueued_first_trial_is_a_design_to_improve_and_a_random_one_is_not(enqueued):
    study = new_study(budget=300)
    if enqueued:
        study.enqueue_trial({"x": 4.0, "y": -3.0, "z": 2.0})
    study.optimize(bowl, n_trials=4)
    assert (np.ptp(points(study), axis=0).max() < 2) == enqueued


def test_a_trial_outside_the_space_costs_budget_and_teaches_nothing():
    study = new_study(search_space=BOX)
    study.enqueue_trial({"x": 9.0})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(bowl, n_trials=1)
    result = study.sampler.result(study)
    assert (result.nfev, result.x) == (1, None)


def test_ask_and_tell_work_in_any_order_and_past_the_budget():
    study, rng = new_study(budget=50), np.random.default_rng(0)
    out = [study.ask(BOX) for _ in range(8)]
    for _ in range(100):
        trial = out.pop(rng.integers(8))
        study.tell(trial, bowl(trial))
        out.append(study.ask(BOX))
    assert study.best_value < 1e-4
    assert len(set(points(study))) == 108


def test_threads_share_a_sampler():
    study = new_study(budget=100)
    study.optimize(bowl, n_trials=100, n_jobs=4)
    assert study.best_value < 1e-4
    assert study.sampler.result(study).nfev == 100


WORKER = """
import sys, optuna
from askde.adapters.optuna import AskDESampler
study = optuna.load_study(study_name="test", storage=sys.argv[1], sampler=AskDESampler(budget=44, seed=0))
study.optimize(lambda t: sum((t.suggest_float(name, -5, 5) - 1.234) ** 2 for name in "xyz"), n_trials=20)
"""


def test_two_new_processes_with_one_seed_go_on_together_from_a_killed_run(tmp_path):
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    study = new_study(storage=storage, budget=44)
    study.optimize(bowl, n_trials=3)
    study.ask(BOX)  # never told
    workers = [
        subprocess.Popen([sys.executable, "-W", "error::UserWarning", "-c", WORKER, storage])
        for _ in range(2)
    ]
    assert [worker.wait() for worker in workers] == [0, 0]
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 43
    assert study.best_value < 1e-4
    assert not any(trial.system_attrs for trial in study.trials)


def test_a_resumed_run_uses_the_history_and_repeats_none_of_it():
    study = new_study(budget=45)
    study.optimize(bowl, n_trials=5)
    for _ in range(8):  # no sampler lives long enough to learn from its own trials
        study.sampler = AskDESampler(budget=45, seed=0)
        study.optimize(bowl, n_trials=5)
    assert len(set(points(study))) == 45
    assert study.best_value < 1e-3


def conditional(trial):
    name = "a" if trial.suggest_categorical("first", [True, False]) else "b"
    return (trial.suggest_float(name, -5, 5) - 1) ** 2 + (name == "a")


@pytest.mark.parametrize(
    "objective", [conditional, lambda trial: trial.suggest_float("x", 0, 1 + trial.number)]
)
def test_a_conditional_or_changing_space_gives_one_warning(objective):
    study = new_study()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study.optimize(objective, n_trials=30)
    assert ["sampled at random" in str(each.message) for each in caught] == [True]


def test_a_given_space_has_conditional_parameters_searched_too():
    study = new_study(
        search_space={"first": CategoricalDistribution([True, False]), "a": BOX["x"], "b": BOX["x"]}
    )
    study.optimize(conditional, n_trials=30)
    assert study.best_params.items() < study.sampler.result(study).params.items()


def test_a_given_space_lets_a_resumed_run_widen_a_range_and_use_the_earlier_trials():
    study = new_study()
    study.optimize(bowl, n_trials=15)
    study.sampler = AskDESampler(seed=0, search_space={name: FloatDistribution(-5, 10) for name in "xyz"})
    assert study.sampler.result(study).fun == study.best_value
    study.optimize(lambda t: sum((t.suggest_float(name, -5, 10) - 1.234) ** 2 for name in "xyz"), n_trials=10)
    assert study.best_value < 1e-6


def test_several_objectives_keep_their_directions_and_a_constraint():
    def objective(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
        trial.set_constraint("x", x - 0.5)
        return (x - 1) ** 2 + y**2, -((x + 1) ** 2) - y**2

    study = new_study(["minimize", "maximize"], budget=60)
    study.optimize(objective, n_trials=60)
    front = study.sampler.result(study).front
    assert set(map(tuple, front.fun.tolist())) == {tuple(trial.values) for trial in study.best_trials}
    assert (front.x[:, 0].min(), front.x[:, 0].max()) == pytest.approx((-1, 0.5), abs=0.1)


def test_a_finite_space_is_covered_before_any_point_comes_again():
    study = new_study()
    study.optimize(lambda trial: trial.suggest_int("a", 0, 3) + trial.suggest_int("b", 0, 2), n_trials=15)
    assert len(set(points(study)[:12])) == 12


def test_a_sampler_starts_afresh_in_another_study():
    first, second = new_study(), new_study()
    first.optimize(bowl, n_trials=10)
    second.sampler = first.sampler
    second.optimize(bowl, n_trials=10)
    assert points(second) == points(first)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"variant": "best"}, "got 'best'"),
        ({"variant": "lshade"}, "budget"),
        ({"seed": -1}, "seed"),
        ({"search_space": {"x": (0, 1)}}, r"search_space\['x'\]"),
        ({"search_space": ["x"]}, "search_space"),
        ({"search_space": {"seed": IntDistribution(0, 2**63)}}, "parameter 'seed'.*at most"),
    ],
)
def test_bad_settings_are_refused_at_once(keywords, message):
    with pytest.raises(ValueError, match=message):
        AskDESampler(**keywords)


def test_a_variant_for_one_objective_refuses_several_before_any_evaluation():
    with pytest.raises(ValueError, match="several objectives"):
        new_study(["minimize"] * 2, variant="de").optimize(lambda trial: pytest.fail("evaluated"), n_trials=1)
