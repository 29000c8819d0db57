import dataclasses
import math
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.optimization import test_optimizerlib, test_suggest

from askde import VARIANTS, DEOptimizer
from askde.adapters import nevergrad as adapter
from askde.adapters.nevergrad import AskDE, ConfiguredAskDE
from askde.variants import DE, GDE3

pytestmark = pytest.mark.filterwarnings(
    "ignore::nevergrad.common.errors.NevergradWarning", "ignore:Ignoring since timer was stopped"
)

SmallDE = ConfiguredAskDE(DE(pop_size=12, F=0.7))
PAPERS = [name for name in VARIANTS if name != "auto"]


def bowl(x):
    return float(np.sum((np.asarray(x) - 1.0) ** 2))


def right_of_two(x):
    return x[0] - 2


def box(n=2):
    return ng.p.Array(shape=(n,), lower=-5, upper=5)


def seeded(family, parametrization, budget, seed=0, **keywords):
    optimizer = family(parametrization, budget=budget, **keywords)
    optimizer.parametrization.random_state.seed(seed)
    return optimizer


def minimize_until(optimizer, function, goal):
    reached = ng.callbacks.EarlyStopping(lambda _: optimizer.current_bests["minimum"].mean < goal)
    optimizer.register_callback("ask", reached)
    return optimizer.minimize(function)


def run(optimizer, n, function=bowl):
    """Ask and tell n times, and return the values that were asked."""
    asked = []
    for _ in range(n):
        candidate = optimizer.ask()
        optimizer.tell(candidate, function(*candidate.args, **candidate.kwargs))
        asked.append(candidate.value)
    return asked


@pytest.mark.parametrize("name", VARIANTS)
def test_each_variant_is_registered(name):
    key = "AskDE_" + name.replace("-", "_")
    assert ng.optimizers.registry[key] is getattr(adapter, key)
    assert ng.optimizers.registry[key] == ConfiguredAskDE(name)


def test_the_adapter_evaluates_the_points_of_the_bare_loop():
    asked = run(seeded(ConfiguredAskDE(DE(pop_size=12)), box(), 60, seed=3), 60)
    seed = int(np.random.RandomState(3).randint(2**32, dtype=np.uint32))
    bare, expected = DEOptimizer([(-5, 5)] * 2, DE(pop_size=12), budget=60, seed=seed, x0=[0, 0]), []
    while not bare.done:
        expected.extend((batch := bare.ask()).x)
        bare.tell(batch, [bowl(x) for x in batch.x])
    assert np.array_equal(asked, expected)


class TestNevergradsOwnChecks:
    @pytest.fixture(autouse=True)
    def seeded_global_generator(self):
        """The checks make their own optimizers, which take their seeds from it."""
        state = np.random.get_state()  # noqa: NPY002
        np.random.seed(0)  # noqa: NPY002
        yield
        np.random.set_state(state)  # noqa: NPY002

    def test_the_default_passes_check_optimizer(self):
        test_optimizerlib.check_optimizer(ng.optimizers.registry["AskDE"])

    @pytest.mark.parametrize("name", PAPERS)
    def test_a_papers_variant_passes_check_optimizer_with_a_small_population(self, name):
        settings = dataclasses.replace(VARIANTS[name], pop_size=16)
        test_optimizerlib.check_optimizer(ConfiguredAskDE(settings))

    @pytest.mark.parametrize("name", ["AskDE", *("AskDE_" + name.replace("-", "_") for name in PAPERS)])
    def test_each_variant_passes_suggestion_testing(self, name):
        bits = ng.p.Array(shape=(100,)).set_bounds(0.0, 1.0).set_integer_casting()
        needle = np.arange(100) % 3 // 2
        test_suggest.suggestion_testing(name, bits, needle, 7, lambda x: float((x != needle).any()))


class TestProtocol:
    @pytest.mark.parametrize("batch_mode", [False, True])
    @pytest.mark.parametrize(("family", "workers"), [(AskDE, 3), (SmallDE, 30)], ids=["auto", "de"])
    def test_minimize_spends_the_budget_with_an_executor(self, family, workers, batch_mode):
        losses = []
        optimizer = seeded(family, box(), 70, num_workers=workers)
        optimizer.register_callback("tell", lambda _, candidate, loss: losses.append(loss))
        with ThreadPoolExecutor(3) as executor:
            best = optimizer.minimize(bowl, executor=executor, batch_mode=batch_mode)
        assert len(losses) == optimizer._core.result.nfev == 70
        assert bowl(best.value) == best.loss == min(losses)

    @pytest.mark.parametrize("name", ["auto", "lshade", "gno2de"])
    def test_tells_may_come_in_any_order_and_past_the_budget(self, name):
        optimizer = seeded(ConfiguredAskDE(name), box(), 10)
        order, losses = np.random.default_rng(0), []
        for _ in range(3):
            candidates = [optimizer.ask() for _ in range(25)]
            for i in order.permutation(25):
                losses.append(bowl(candidates[i].value))
                optimizer.tell(candidates[i], losses[-1])
        assert optimizer._core.result.nfev == 75
        assert optimizer.recommend().loss == min(losses)

    def test_a_raised_budget_is_followed(self):
        optimizer = seeded(adapter.AskDE_lshade, box(), 20)
        optimizer.minimize(bowl)
        optimizer.budget = 90
        optimizer.minimize(bowl)
        assert optimizer._core.budget == optimizer._core.result.nfev == 90

    def test_a_second_tell_is_one_more_result(self):
        optimizer = seeded(SmallDE, box(), 10)
        first, second = optimizer.ask(), optimizer.ask()
        for candidate, loss in [(first, 3.0), (first, [1]), (second, 2.0)]:
            optimizer.tell(candidate, loss)
        assert optimizer.recommend() is first

    def test_a_suggestion_is_asked_next_and_joins_the_population(self):
        optimizer = seeded(ConfiguredAskDE(DE("best/1/bin", pop_size=6, F=0.01, CR=1)), box(), 100)
        run(optimizer, 6)
        optimizer.suggest([1.0, 1.0])
        suggested, *later = run(optimizer, 7)
        assert suggested.tolist() == optimizer.recommend().value.tolist() == [1, 1]
        assert np.abs(np.array(later) - 1).max() <= 0.1

    def test_before_any_tell_the_recommendation_is_the_start(self):
        assert AskDE(ng.p.Scalar(init=3.0), budget=5).recommend().value == 3

    def test_a_noisy_function_gets_nevergrads_cautious_recommendation(self):
        optimizer = seeded(SmallDE, box(), 10)
        optimizer.parametrization.function.deterministic = False
        lucky, steady = optimizer.ask(), optimizer.ask()
        for candidate, loss in [(lucky, 0.0), (lucky, 10.0), (steady, 1.0), (steady, 1.0)]:
            optimizer.tell(candidate, loss)
        assert optimizer.recommend() is steady

    @pytest.mark.parametrize("family", [AskDE, adapter.AskDE_lshade], ids=str)
    def test_a_dump_with_a_candidate_out_continues_identically(self, family, tmp_path):
        optimizer = seeded(family, 2, 70)
        run(optimizer, 40)
        out = optimizer.ask()
        optimizer.dump(tmp_path / "state.pkl")
        loaded = family.load(tmp_path / "state.pkl")
        for copy in (optimizer, loaded):
            copy.tell(out, bowl(out.value))
        assert np.array_equal(run(loaded, 20), run(optimizer, 20))
        assert loaded.num_tell_not_asked == 0

    def test_the_parametrizations_seed_decides_the_run(self):
        def asked(seed):
            parametrization = ng.p.Tuple(ng.p.Scalar(), ng.p.Choice(range(9)))
            optimizer = SmallDE(parametrization, budget=5)
            optimizer.parametrization.random_state = np.random.RandomState(seed)
            return run(optimizer, 5)

        assert asked(1) == asked(1) != asked(2)

    def test_nan_is_a_failure_and_huge_losses_keep_their_order(self):
        optimizer = seeded(SmallDE, box(), 10)
        candidates = [optimizer.ask() for _ in range(4)]
        for candidate, loss in zip(candidates, [1e40, 1e30, math.inf, math.nan], strict=True):
            optimizer.tell(candidate, loss)
        assert optimizer.recommend() is candidates[1]
        assert (optimizer._core.result.fun, optimizer._core.result.n_failed) == (1e30, 1)

    def test_a_variant_for_one_objective_refuses_several_each_time(self):
        optimizer = seeded(SmallDE, box(), 10)
        candidate = optimizer.ask()
        for _ in range(2):
            with pytest.raises(ValueError, match="'auto' or 'gde3' for several objectives"):
                optimizer.tell(candidate, [1.0, 2.0])
        optimizer.tell(candidate, 1.0)
        assert optimizer.recommend() is candidate

    def test_a_schedule_without_a_budget_is_refused_at_once(self):
        with pytest.raises(ValueError, match="budget: expected a number of evaluations"):
            adapter.AskDE_lshade(2)
        assert len(run(AskDE(2), 3)) == 3


class TestConstraints:
    @pytest.mark.parametrize("family", [AskDE, SmallDE], ids=["auto", "de"])
    def test_points_that_a_cheap_constraint_turns_down_cost_no_budget(self, family):
        parametrization = box()
        parametrization.register_cheap_constraint(right_of_two)
        optimizer = seeded(family, parametrization, 250)
        assert min(x[0] for x in run(optimizer, 250)) >= 2
        assert optimizer._core.budget == optimizer._core.result.nfev == 250
        assert not len(optimizer._core.pending)
        assert optimizer.recommend().loss < 1.2

    def test_the_point_that_nevergrad_repairs_is_the_one_that_is_learnt(self):
        parametrization = ng.p.Array(init=[0.0], lower=-2000, upper=5)
        parametrization.register_cheap_constraint(right_of_two)
        optimizer = seeded(adapter.AskDE_de, parametrization, 10)
        optimizer._constraints_manager.max_trials = 40  # too few to hit it, so nevergrad's solver steps in
        for step in range(10):
            candidate = optimizer.ask()
            offered = optimizer._core.pending.x[0]
            optimizer.tell(candidate, -step)
            if offered[0] < 2 <= candidate.value[0]:
                break
        assert offered[0] < 2 <= optimizer._core.result.x[0] == candidate.value[0]
        assert optimizer._core.result.nfev == step + 1

    def test_a_point_sent_despite_a_cheap_constraint_is_never_recommended(self):
        parametrization = box()
        parametrization.register_cheap_constraint(right_of_two)
        optimizer = seeded(SmallDE, parametrization, 10)
        optimizer.tell(parametrization.spawn_child(new_value=[3.0, 1.0]), 4.0)
        optimizer.tell(parametrization.spawn_child(new_value=[1.0, 1.0]), 0.0)
        assert optimizer.recommend().value.tolist() == [3, 1]

    def test_violations_reach_the_core_signed_and_without_a_penalty(self):
        optimizer = seeded(SmallDE, box(), 300)
        violations = [lambda x: 2 - x[0], lambda x: x[1] - 4]
        best = optimizer.minimize(lambda x: bowl(x) - 100, constraint_violation=violations)
        assert best.value[0] >= 2
        assert best.loss < -98.8
        assert optimizer._core.result.constraints.tolist() == [g(best.value) for g in violations]

    def test_with_nothing_feasible_the_least_violating_is_recommended(self):
        optimizer = seeded(SmallDE, box(), 10)
        candidates = [optimizer.ask() for _ in range(3)]
        for candidate, loss, violation in zip(candidates, [0, 9, 1], [3.0, 1.0, 2.0], strict=True):
            optimizer.tell(candidate, loss, violation)
        assert optimizer.recommend() is candidates[1]

    @pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 1, 0]])
    def test_the_number_of_violations_may_vary(self, order):
        optimizer = seeded(SmallDE, box(), 10)
        results = [(5.0, None), (1.0, [1.0]), (0.0, [-1.0, 2.0]), (4.0, [-1.0, -1.0, 0.0])]
        candidates = [optimizer.ask() for _ in results]
        for i in order:
            optimizer.tell(candidates[i], *results[i])
        assert optimizer.recommend() is candidates[3]


class TestParameters:
    def test_an_instrumentation_of_every_kind_is_optimized(self):
        parametrization = ng.p.Instrumentation(
            ng.p.Scalar(lower=0, upper=12).set_integer_casting(),
            "constant",
            rate=ng.p.Log(lower=1e-6, upper=1),
            kind=ng.p.Choice(["a", "b", "c"]),
            size=ng.p.TransitionChoice([8, 16, 32, 64]),
            shift=ng.p.Scalar(),
        )

        def loss(layers, constant, *, rate, kind, size, shift):
            assert type(layers) is int
            smooth = (math.log10(rate) + 4) ** 2 + (shift - 1) ** 2
            return abs(layers - 9) + (kind != "c") + (size != 16) + smooth

        best = minimize_until(seeded(AskDE, parametrization, 400), loss, 0.5)
        assert loss(*best.args, **best.kwargs) == best.loss < 0.5

    @pytest.mark.parametrize("method", ["bouncing", "clipping", "constraint", "arctan", "tanh"])
    def test_every_bounding_method_is_searched_evenly_within_its_bounds(self, method):
        low, high = np.array([[0.0, 10], [-3, 100]]), np.array([[8.0, 50], [3, 900]])
        parametrization = ng.p.Array(init=low + 1).set_bounds(low, high, method=method)
        optimizer = seeded(adapter.AskDE_de, parametrization, 100)
        shares = (np.array(run(optimizer, 100)) - low) / (high - low)
        assert 0 <= shares.min() < shares.max() <= 1
        assert np.quantile(shares, [0.25, 0.5, 0.75]) == pytest.approx([0.25, 0.5, 0.75], abs=0.08)

    @pytest.mark.parametrize(
        ("parametrization", "low", "high"),
        [
            (ng.p.Scalar(init=1, lower=0), 0, math.inf),
            (ng.p.Scalar(init=-1, upper=2), -math.inf, 2),
            (ng.p.Array(init=[1], lower=0).set_bounds(upper=5), 0, 5),
            (ng.p.Scalar(init=3, lower=1).set_integer_casting(), 1, math.inf),
            (ng.p.Scalar(lower=0.5, upper=6.5).set_integer_casting(), 1, 6),
            (ng.p.Scalar().set_bounds(-2, 2, method="tanh"), -2, 2),
            (ng.p.Scalar(init=1).set_mutation(exponent=3).set_bounds(0.01, 100), 0.01, 100),
            (ng.p.Log(init=1e-3), 1e-103, 1e97),
            (ng.p.Log(init=10, lower=1), 1, 1e101),
            (ng.p.Log(lower=1, upper=1024).set_integer_casting(), 1, 1024),
            (-2 * ng.p.Scalar(lower=0, upper=1) + 5, 3, 5),
            (ng.p.Scalar(init=0.5) % 3, 0, 3),
            (ng.p.Angles(shape=(1,)), -math.pi, math.pi),
        ],
        ids=lambda value: getattr(value, "name", ""),
    )
    def test_the_ends_of_the_search_are_finite_values_within_the_bounds(self, parametrization, low, high):
        space = AskDE(parametrization, budget=10)._space
        (variable,) = space.variables
        for end in (variable.low, variable.high):
            candidate = space.candidate(np.array([float(end)]))
            assert low * (1 - 1e-9 * np.sign(low)) <= candidate.value <= high * (1 + 1e-9 * np.sign(high))
            assert np.isfinite(candidate.get_standardized_data(reference=parametrization)).all()
        start = space.candidate(space.point(parametrization))
        assert start.value == pytest.approx(parametrization.value)

    def test_integers_that_are_rounded_at_random_are_each_asked_once(self):
        asked = run(seeded(AskDE, ng.ops.Int(deterministic=False)(box(1)), 11), 11)
        assert sorted(x[0] for x in asked) == list(range(-5, 6))

    def test_a_log_is_searched_by_its_logarithm(self):
        asked = run(seeded(adapter.AskDE_de, ng.p.Log(lower=1e-8, upper=1), 100), 100)
        assert np.median(np.log10(asked)) == pytest.approx(-4, abs=1)

    @pytest.mark.parametrize("lower", [None, -1.0], ids=["unbounded", "half-bounded"])
    def test_an_optimum_forty_sigma_from_the_start_is_found(self, lower):
        parametrization = ng.p.Array(init=[7.0, 7.0], lower=lower).set_mutation(sigma=0.1)
        optimum = np.array([11.0, 3.0])
        best = minimize_until(seeded(AskDE, parametrization, 1000), lambda x: bowl(x - optimum + 1), 1e-6)
        assert best.value == pytest.approx(optimum, abs=1e-3)

    def test_bounded_and_unbounded_coordinates_share_an_array(self):
        parametrization = ng.p.Array(init=[0.5, 0.0]).set_bounds([0, -np.inf], [1, np.inf])
        asked = np.array(run(seeded(adapter.AskDE_de, parametrization, 100), 100))
        assert 0 <= asked[:, 0].min() < asked[:, 0].max() <= 1
        assert asked[:, 1].min() < -3 < 3 < asked[:, 1].max()

    @pytest.mark.parametrize("kind", [ng.p.Choice, ng.p.TransitionChoice])
    def test_choices_give_each_combination_once_and_then_the_best(self, kind):
        asked = run(seeded(AskDE, kind([0, 1, 5], repetitions=2), 12), 12)
        assert len(set(asked[:9])) == 9
        assert asked[9:] == [(1, 1)] * 3

    def test_a_choice_keeps_its_option_in_copies_and_may_hold_parameters(self):
        parametrization = ng.p.Choice([ng.p.Scalar(lower=3, upper=9), ng.p.Scalar(lower=-2, upper=2), 7])
        best = minimize_until(seeded(SmallDE, parametrization, 120), bowl, 0.01)
        assert best.value == pytest.approx(1, abs=0.1)
        assert {best.spawn_child().value for _ in range(20)} == {best.value}


def two_bowls(x):
    return [bowl(x), bowl(-x)]


class TestSeveralObjectives:
    @pytest.mark.parametrize("family", [AskDE, ConfiguredAskDE(GDE3(pop_size=8))])
    def test_the_front_holds_every_feasible_candidate_that_no_other_beats(self, family):
        optimizer, feasible = seeded(family, box(), 80, num_workers=4), []
        for _ in range(20):
            for candidate in [optimizer.ask() for _ in range(4)][::-1]:
                x = candidate.value
                optimizer.tell(candidate, [math.nan, -9] if x[1] > 3 else two_bowls(x), [-x[0]])
                feasible += [candidate] * bool(x[0] >= 0 and x[1] <= 3)
        front = [a for a in feasible if not any((b.losses < a.losses).all() for b in feasible)]
        assert {each.uid for each in optimizer.pareto_front()} == {each.uid for each in front}
        assert len(front) > 2
        assert (optimizer._core.result.nfev, len(optimizer._core.pending)) == (80, 0)
        for subset in ("random", "hypervolume", "loss-covering", "domain-covering", "EPS"):
            assert len(optimizer.pareto_front(2, subset)) == 2

    def test_a_reference_bounds_the_front(self):
        optimizer = seeded(AskDE, box(), 60)
        optimizer.tell(ng.p.MultiobjectiveReference(), [4, 4])
        optimizer.minimize(two_bowls)
        assert 0 < len(optimizer.pareto_front()) < len(optimizer._core.result.front)
        assert max(each.losses.max() for each in optimizer.pareto_front()) <= 4

    def test_another_number_of_losses_is_refused_and_changes_nothing(self):
        optimizer = seeded(AskDE, box(), 10)
        optimizer.tell(optimizer.ask(), (1, 2))
        candidate = optimizer.ask()
        with pytest.raises(ValueError, match="Expected 2 loss"):
            optimizer.tell(candidate, [1, 2, 3])
        optimizer.tell(candidate, np.array([0, 1]))
        assert optimizer.pareto_front() == [candidate]


@pytest.mark.parametrize("declared", [False, True])
def test_with_noise_the_recommendation_is_the_best_by_estimate(declared):
    optimizer = seeded(ConfiguredAskDE(DE(pop_size=12), noisy=declared or None), box(), 300)
    optimizer.parametrization.function.deterministic = declared
    rng = np.random.default_rng(0)
    best = optimizer.minimize(lambda x: bowl(x) + rng.normal())
    result = optimizer._core.result
    assert (best.value.tolist(), best.loss) == (pytest.approx(result.x.tolist()), result.fun)
    assert abs(best.loss - bowl(best.value)) < 4 * result.fun_error < 2


def test_labelled_violations_are_matched_by_name_and_flags_are_warned_of():
    optimizer = seeded(SmallDE, box(), 10)
    optimizer.tell(optimizer.ask(), 2.0, {"a": -1, "b": -2})
    optimizer.tell(optimizer.ask(), 1.0, {"b": -4, "a": -3})
    assert optimizer._core.result.constraints.tolist() == [-3, -4]
    with pytest.warns(UserWarning, match="True counts as 1"):
        optimizer.tell(optimizer.ask(), 0.0, [True, False])
