import pickle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core.algorithm import MetaAlgorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.indicators.igd import IGD
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.static import StaticProblem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.util.archive import SingleObjectiveArchive

from askde import VARIANTS, DEOptimizer
from askde.adapters.pymoo import ALGORITHMS, AskDE
from askde.variants import DE, LSHADE


def bowl(X):
    return ((X - 1.0) ** 2).sum(axis=-1)


def recorded(function=bowl, **keywords):
    """A problem that keeps each batch in `batches`. `function` returns F, or a dict of outputs."""

    class Recorded(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            self.batches.append(X.copy())
            result = function(X)
            out.update(result if isinstance(result, dict) else {"F": result})

    problem = Recorded(**{"n_var": 3, "xl": -5, "xu": 5, **keywords})
    problem.batches = []
    return problem


def points(problem):
    return np.concatenate(problem.batches)


def small_de(**keywords):
    return AskDE("de", pop_size=10, **keywords)


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "x": Real(bounds=(0, 5)),
            "n": Integer(bounds=(0, 9)),
            "on": Binary(),
            7: Choice(options=["steel", "oak", None]),
        }
        super().__init__(vars=variables, n_ieq_constr=1)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = (X["x"] - 2) ** 2 + (X["n"] - 7) ** 2 + (not X["on"]) + (X[7] != "oak")
        out["G"] = X["n"] - 6


@pytest.mark.parametrize("name", VARIANTS)
def test_the_adapter_evaluates_the_points_of_the_bare_loop_and_meets_n_eval_exactly(name):
    budget = 137 if name == "auto" else 437
    problem = recorded()
    result = minimize(problem, ALGORITHMS[name](), ("n_eval", budget), seed=5)

    bare, asked = DEOptimizer([(-5, 5)] * 3, name, budget=budget, seed=5), []
    while not bare.done:
        asked.append((batch := bare.ask()).x)
        bare.tell(batch, bowl(batch.x))

    assert np.array_equal(points(problem), np.concatenate(asked))
    assert result.algorithm.evaluator.n_eval == len(points(problem)) == budget
    assert np.array_equal(result.X, bare.result.x)
    assert result.F[0] == bare.result.fun == result.pop.get("F").min()


def test_each_variant_has_a_named_class_that_pickles():
    assert list(ALGORITHMS) == list(VARIANTS)
    assert ALGORITHMS["ode-tvjr1"].__name__ == "AskDE_ode_tvjr1"
    for name, algorithm in ALGORITHMS.items():
        copy = pickle.loads(pickle.dumps(algorithm()))
        assert (type(copy), copy.variant) == (algorithm, VARIANTS[name])
    assert ALGORITHMS["de"](pop_size=12, F=0.7).variant == DE(pop_size=12, F=0.7)


def test_the_seed_decides_the_run():
    def run(seed):
        return minimize(recorded(), small_de(), ("n_gen", 2), seed=seed).F[0]

    assert run(1) == run(1) != run(2)
    assert run(None) != run(None)


class TestTermination:
    @pytest.mark.parametrize("name", ["de", "ode-tvjr1", "gno2de"])
    def test_a_generation_of_a_papers_variant_is_one_batch(self, name):
        problem = recorded()
        minimize(problem, AskDE(name, pop_size=8), ("n_gen", 7), seed=0)
        assert [len(X) for X in problem.batches] == [8] * 7

    def test_a_generation_of_auto_has_ten_evaluations_a_variable(self):
        counts = []
        callback = lambda algorithm: counts.append(algorithm.evaluator.n_eval)  # noqa: E731
        minimize(recorded(), AskDE(), ("n_gen", 4), seed=0, callback=callback)
        assert len(counts) == 4
        assert (np.diff(counts) >= 30).all()

    def test_a_schedule_takes_its_budget_from_n_gen(self):
        by_generations, by_evaluations = recorded(), recorded()
        minimize(by_generations, AskDE("ode-tvjr2", pop_size=8), ("n_gen", 25), seed=0)
        minimize(by_evaluations, AskDE("ode-tvjr2", pop_size=8), ("n_eval", 200), seed=0)
        assert np.array_equal(points(by_generations), points(by_evaluations))

    @pytest.mark.parametrize("generations", [6, 25])
    def test_a_shrinking_population_reaches_its_least_size_with_the_last_generation(self, generations):
        problem = recorded()
        minimize(problem, AskDE(LSHADE(pop_size=40)), ("n_gen", generations), seed=0)
        sizes = [len(X) for X in problem.batches]
        assert len(sizes) == generations
        assert sizes[0] == 40
        assert sizes[-1] <= 8

    def test_a_schedule_without_a_budget_says_what_to_pass(self):
        with pytest.raises(ValueError, match=r"LSHADE follows the budget.*Pass \('n_eval', N\)"):
            minimize(recorded(), AskDE("lshade"), ("time", 1))

    def test_a_time_limit_ends_a_generation_of_auto_early(self):
        algorithm = AskDE().setup(recorded(n_var=10), termination=("time", "01:00:00"), seed=0)
        algorithm.next()
        assert algorithm.has_next()
        algorithm.start_time -= 3600
        before = len(algorithm.problem.batches)
        algorithm.run()
        assert len(algorithm.problem.batches) == before + 1

    @pytest.mark.parametrize("combine", [TerminationCollection, TerminateIfAny])
    def test_the_budget_is_found_inside_combined_criteria(self, combine):
        inner = combine(get_termination("n_eval", 95), get_termination("n_eval", None))
        problem = recorded()
        minimize(problem, AskDE("lshade"), combine(get_termination("time", 3600), inner), seed=0)
        assert len(points(problem)) == 95

    def test_a_limit_that_must_hold_together_with_another_is_no_cap(self):
        problem = recorded()
        both = TerminateIfAll(get_termination("n_eval", 25), get_termination("n_gen", 6))
        minimize(problem, small_de(), both, seed=0)
        assert len(points(problem)) == 60

    @pytest.mark.parametrize("algorithm", [AskDE(), AskDE("gno2de", pop_size=20)], ids=["auto", "gno2de"])
    def test_the_default_termination_ends_a_converged_run(self, algorithm):
        result = minimize(recorded(n_var=2), algorithm, seed=0)
        assert result.F[0] < 1e-4
        assert result.algorithm.n_gen < 1000

    def test_the_variants_own_rule_ends_the_run(self):
        problem = recorded(lambda X: np.ones(len(X)))
        minimize(problem, small_de(patience=2), ("n_eval", 1000), seed=0)
        assert len(points(problem)) == 50

    def test_a_callback_can_end_the_run(self):
        problem = recorded()
        minimize(problem, small_de(), ("n_gen", 50), seed=0, callback=lambda a: a.termination.terminate())
        assert len(problem.batches) == 2

    @pytest.mark.parametrize("name", ["de", "lshade"])
    def test_a_finished_run_goes_on_under_a_new_termination(self, name):
        algorithm = minimize(recorded(), AskDE(name, pop_size=10), ("n_eval", 45), seed=0).algorithm
        algorithm.termination = get_termination("n_eval", 123)
        algorithm.run()
        assert len(points(algorithm.problem)) == 123


class TestAskAndTell:
    def reference(self):
        problem = recorded()
        minimize(problem, small_de(), ("n_eval", 55), seed=0)
        return points(problem)

    def started(self):
        return small_de().setup(recorded(), termination=("n_eval", 55), seed=0)

    def test_the_next_loop_is_the_same_run(self):
        algorithm = self.started()
        while algorithm.has_next():
            algorithm.next()
        assert np.array_equal(points(algorithm.problem), self.reference())

    @pytest.mark.parametrize("rebuilt", [False, True])
    def test_results_from_outside_in_any_order_are_the_same_run(self, rebuilt):
        algorithm, asked = self.started(), []
        while algorithm.has_next():
            pop = algorithm.ask()
            asked.append(pop.get("X"))
            pop = Population.new(X=pop.get("X")[::-1]) if rebuilt else pop[::-1]
            Evaluator().eval(StaticProblem(algorithm.problem, F=bowl(pop.get("X"))), pop)
            algorithm.tell(infills=pop)
        assert np.array_equal(np.concatenate(asked), self.reference())
        assert algorithm.evaluator.n_eval == 55

    def test_individuals_may_be_repaired_before_they_are_evaluated(self):
        algorithm = small_de().setup(recorded(), termination=("n_eval", 300), seed=0)
        while algorithm.has_next():
            pop = algorithm.ask()
            pop.set("X", pop.get("X").round())
            algorithm.tell(infills=algorithm.evaluator.eval(algorithm.problem, pop))
        assert algorithm.result().X.tolist() == algorithm._core.result.x.tolist() == [1, 1, 1]

    def test_individuals_that_are_never_told_do_not_stall_the_run(self):
        algorithm = self.started()
        ids = []
        for _ in range(55):
            first = algorithm.ask()[0]
            ids.append(first.get("askde_id"))
            algorithm.tell(infills=algorithm.evaluator.eval(algorithm.problem, first))
        assert not algorithm.has_next()
        assert sorted(ids) == list(range(55))

    def test_a_tell_without_results_is_refused_and_loses_nothing(self):
        algorithm = self.started()
        pop = algorithm.ask()
        with pytest.raises(ValueError, match=r"infills\[0\].F: expected an evaluated individual"):
            algorithm.tell(infills=pop)
        with pytest.raises(ValueError, match="infills: expected a Population"):
            algorithm.tell()
        algorithm.run()
        assert np.array_equal(points(algorithm.problem), self.reference())


class TestTools:
    def test_verbose_prints_a_row_for_each_generation(self, capsys):
        minimize(get_problem("g6"), small_de(), ("n_eval", 35), seed=0, verbose=True)
        header, *rows = (line for line in capsys.readouterr().out.splitlines() if "|" in line)
        assert "cv_min" in header
        assert [int(row.split("|")[1]) for row in rows] == [10, 20, 30, 35]

    def test_the_history_holds_the_best_so_far_of_each_generation(self):
        problem = recorded()
        result = minimize(problem, small_de(), ("n_gen", 6), seed=0, save_history=True)
        expected = np.minimum.accumulate([bowl(X).min() for X in problem.batches])
        assert [entry.opt[0].f for entry in result.history] == expected.tolist()

    @pytest.mark.parametrize("name", ["auto", "lshade"])
    @pytest.mark.parametrize("between_ask_and_tell", [False, True])
    def test_a_run_pickled_midway_continues_identically(self, name, between_ask_and_tell):
        problem = get_problem("ackley", n_var=3)
        expected = minimize(problem, AskDE(name), ("n_eval", 150), seed=0)
        algorithm = AskDE(name).setup(problem, termination=("n_eval", 150), seed=0)
        algorithm.next()
        if between_ask_and_tell:
            algorithm.ask()
        resumed = minimize(problem, pickle.loads(pickle.dumps(algorithm)))
        assert np.array_equal(resumed.pop.get("X"), expected.pop.get("X"))

    def test_an_elementwise_problem_runs_in_parallel(self):
        class Elementwise(ElementwiseProblem):
            def _evaluate(self, x, out, *args, **kwargs):
                out["F"] = bowl(x)

        with ThreadPool(3) as pool:
            runner = StarmapParallelization(pool.starmap)
            problem = Elementwise(n_var=3, xl=-5, xu=5, elementwise_runner=runner)
            result = minimize(problem, small_de(), ("n_eval", 55), seed=0)
        assert np.array_equal(result.X, minimize(recorded(), small_de(), ("n_eval", 55), seed=0).X)


class TestSampling:
    def test_an_array_is_evaluated_first_and_random_points_fill_the_population(self):
        problem, X = recorded(), np.array([[1.0, 1, 1], [2, 3, 4]])
        minimize(problem, small_de(sampling=X), ("n_gen", 1), seed=0)
        assert np.array_equal(points(problem)[:2], X)
        assert len(points(problem)) == 10

    def test_an_operator_draws_the_whole_population(self):
        problem = recorded()
        minimize(problem, small_de(sampling=LHS()), ("n_gen", 1), seed=0)
        assert (np.arange(-5, 5) == np.sort(np.floor(points(problem)), axis=0).T).all()

    def test_evaluated_individuals_cost_nothing(self):
        earlier = minimize(recorded(), small_de(), ("n_eval", 300), seed=0)
        problem = recorded()
        result = minimize(problem, small_de(sampling=earlier.pop), ("n_eval", 15), seed=1)
        assert len(points(problem)) == 15
        assert result.F[0] <= earlier.F[0]
        assert np.median(bowl(points(problem))) < 1  # it goes on from there, not from random points

    @pytest.mark.parametrize("cleared", [False, True])
    def test_individuals_that_the_evaluator_would_not_skip_are_evaluated_anew(self, cleared):
        pop = minimize(recorded(), small_de(), ("n_eval", 100), seed=0).pop
        for individual in pop if cleared else ():
            individual.evaluated = set()
        problem = recorded(lambda X: 100 + bowl(X))
        algorithm = small_de(sampling=pop, evaluator=Evaluator(skip_already_evaluated=cleared))
        result = minimize(problem, algorithm, ("n_eval", 10))
        assert np.array_equal(points(problem), pop.get("X"))
        assert 100 + bowl(result.X) == result.F

    def test_points_outside_the_bounds_are_refused(self):
        with pytest.raises(ValueError, match=r"sampling\[2\]: expected a number within the bounds"):
            minimize(recorded(), AskDE(sampling=np.array([0.0, 0, 9])), ("n_eval", 10))


class TestProblems:
    @pytest.mark.parametrize("name", ["g4", "g6", "g8", "g9"])
    def test_auto_solves_a_constrained_problem_to_a_thousandth(self, name):
        problem = get_problem(name)
        optimum = problem.pareto_front().item()
        goal = optimum + 1e-3 * abs(optimum)
        algorithm = AskDE().setup(problem, termination=("n_eval", 10_000), seed=0)
        while algorithm.has_next():
            algorithm.next()
            if algorithm.opt[0].feas and algorithm.opt[0].f <= goal:
                break
        result = algorithm.result()
        assert result.CV[0] == 0
        assert result.F[0] <= goal

    def test_the_core_gets_each_constraint_signed_and_an_equality_as_two(self):
        outputs = lambda X: {"F": bowl(X), "G": X[:, :2] - 3, "H": X[:, 2] - 2}  # noqa: E731
        problem = recorded(outputs, n_ieq_constr=2, n_eq_constr=1)
        result = minimize(problem, AskDE(sampling=np.array([1.0, 2, 2.00005])), ("n_eval", 1))
        assert result.algorithm._core.result.constraints == pytest.approx([-2, -1, -0.5e-4, -1.5e-4])
        assert result.CV[0] == 0

    def test_an_equality_is_met_within_pymoos_tolerance(self):
        problem = recorded(lambda X: {"F": bowl(X), "H": X[:, 0] - 3}, n_var=2, n_eq_constr=1)
        result = minimize(problem, AskDE("de", pop_size=20), ("n_eval", 1200), seed=0)
        assert abs(result.X[0] - 3) <= 1e-4

    def test_with_nothing_feasible_the_least_infeasible_is_returned_on_request(self):
        problem = recorded(lambda X: {"F": -bowl(X), "G": 1 + bowl(X)}, n_ieq_constr=1)
        result = minimize(problem, small_de(return_least_infeasible=True), ("n_eval", 40), seed=0)
        assert result.CV[0] == 1 + bowl(points(problem)).min()
        assert minimize(problem, small_de(), ("n_eval", 40), seed=0).X is None

    @pytest.mark.parametrize("key", ["F", "G"])
    def test_a_failure_is_never_the_best(self, key):
        def outputs(X):
            out = {"F": bowl(X), "G": -np.ones(len(X))}
            out[key][X[:, 0] > 0] = np.nan
            return out

        problem = recorded(outputs, n_ieq_constr=1)
        result = minimize(problem, small_de(), ("n_eval", 100), seed=0)
        X = points(problem)
        assert result.F[0] == bowl(X[X[:, 0] <= 0]).min()

    def test_nothing_but_failures_gives_no_solution(self):
        problem = recorded(lambda X: np.full(len(X), np.nan))
        assert minimize(problem, small_de(), seed=0, verbose=True).X is None

    def test_an_integer_problem_gets_whole_numbers_each_once_and_ends_when_none_is_left(self):
        problem = recorded(n_var=2, xl=-2, xu=2, vtype=int)
        result = minimize(problem, AskDE(), ("n_eval", 1000), seed=0)
        assert points(problem).dtype.kind == "i"
        assert len(np.unique(points(problem), axis=0)) == len(points(problem)) == 25
        assert result.X.tolist() == [1, 1]

    def test_a_binary_problem_gets_booleans(self):
        problem = recorded(lambda X: (~X).sum(axis=1), n_var=5, xl=None, xu=None, vtype=bool)
        assert minimize(problem, small_de(), ("n_eval", 100), seed=0).X.tolist() == [True] * 5

    def test_mixed_variables_come_as_a_dict_of_their_own_types(self):
        X = minimize(Mixed(), AskDE("de", pop_size=30), ("n_eval", 900), seed=0).X
        assert {"x": pytest.approx(2, abs=0.05), "n": 6, "on": True, 7: "oak"} == X
        assert [type(value) for value in X.values()] == [float, int, bool, str]

    def test_mixed_variables_take_a_sampling(self):
        X = {"x": 2.0, "n": 3, "on": False, 7: None}
        assert minimize(Mixed(), AskDE(sampling=Population.new(X=[X])), ("n_eval", 1)).X == X

    @pytest.mark.parametrize(
        ("problem", "message"),
        [
            (recorded(xl=None), "problem: expected bounds xl and xu"),
            (recorded(xu=np.array([1, np.inf, 1])), r"xu\[1\]: high: expected a finite number"),
            (recorded(vars={"a": Real()}), r"problem.vars\['a'\]: low: expected a finite number"),
        ],
    )
    def test_a_problem_that_askde_cannot_solve_is_refused(self, problem, message):
        with pytest.raises(ValueError, match=message):
            minimize(problem, AskDE(), ("n_eval", 10))


@pytest.mark.parametrize("variant", ["auto", DE(pop_size=30)], ids=["auto", "de"])
def test_callbacks_and_the_history_see_whole_generations(variant):
    problem, seen = recorded(), []

    def look(algorithm):
        seen.append(
            (
                algorithm.n_gen,
                algorithm.off.get("X"),
                algorithm.archive.get("F").tolist(),
                algorithm.opt.get("F").tolist(),
            )
        )

    algorithm = AskDE(variant, archive=SingleObjectiveArchive())
    history = minimize(problem, algorithm, ("n_gen", 3), seed=0, callback=look, save_history=True).history
    generations, offspring, archived, best = zip(*seen, strict=True)
    assert generations == (1, 2, 3)
    assert np.array_equal(np.concatenate(offspring), points(problem))
    assert archived == ([], *best[:2])
    for each, X in zip(history, offspring, strict=True):
        assert (each.off.get("n_gen") == each.n_gen).all()
        assert (len(each.pop), each.n_offsprings) == (each.pop_size, len(X))
        assert each.opt[0] is each.pop[0]
    assert history[-1].pop.get("rank").tolist() == list(range(30))


class TestConstraintWrappers:
    def test_an_adaptive_tolerance_is_refused(self):
        with pytest.raises(ValueError, match="AdaptiveEpsilonConstraintHandling cannot wrap AskDE"):
            minimize(get_problem("g6"), AdaptiveEpsilonConstraintHandling(AskDE()), ("n_gen", 2))

    def test_a_wrapper_with_a_setup_of_its_own_works(self):
        class Wrapper(MetaAlgorithm):
            def _setup(self, problem, **kwargs):
                pass

        wrapped, plain = (
            minimize(recorded(), a, ("n_eval", 40), seed=0) for a in (Wrapper(AskDE()), AskDE())
        )
        assert wrapped.F == plain.F

    @pytest.mark.parametrize(
        "wrap",
        [
            lambda problem: ConstraintsAsPenalty(problem, 100.0),
            ConstraintsAsObjective,
            lambda problem: ConstraintsAsObjective(problem, append=False),
            ConstraintsFromBounds,
        ],
    )
    def test_a_wrapped_problem_is_solved(self, wrap):
        problem = recorded(lambda X: {"F": bowl(X), "G": 2 - X[:, 0]}, n_ieq_constr=1)
        result = minimize(wrap(problem), AskDE("gde3", pop_size=20), ("n_eval", 400), seed=0)
        assert np.atleast_2d(result.X)[0, 0] >= 1.99


def test_repair_is_pymoos_operator_or_a_variants_setting():
    class Rounding(Repair):
        def _do(self, problem, X, **kwargs):
            return X.round()

    problem = recorded()
    assert minimize(problem, AskDE(repair=Rounding()), ("n_eval", 40), seed=0).X.tolist() == [1, 1, 1]
    assert (points(problem) % 1 == 0).all()
    assert AskDE("de", repair="clip").variant.repair == "clip"
    with pytest.raises(ValueError, match="repair: expected a pymoo Repair"):
        AskDE(repair="clip")


class TestSeveralObjectives:
    @pytest.mark.parametrize(("name", "budget"), [("auto", 120), ("gde3", 600)])
    def test_the_result_is_the_front_of_the_bare_loop(self, name, budget):
        problem = get_problem("tnk")
        result = minimize(problem, AskDE(name), ("n_eval", budget), seed=1)
        bare = DEOptimizer(np.transpose(problem.bounds()), name, budget=budget, seed=1, n_objectives=2)
        while not bare.done:
            bare.tell(batch := bare.ask(), *problem.evaluate(batch.x))
        assert len(result.F) > 3
        assert sorted(result.F.tolist()) == bare.result.front.fun.tolist()
        assert np.array_equal(problem.evaluate(result.X)[0], result.F)

    def test_pymoos_display_and_default_termination_work(self, capsys):
        problem = get_problem("zdt1", n_var=3)
        algorithm = AskDE("gde3", pop_size=8).setup(problem, seed=0, verbose=True)
        algorithm.termination.max_gen.n_max_gen = 40
        assert IGD(problem.pareto_front()).do(algorithm.run().F) < 0.2
        assert {"n_nds", "igd", "hv"} <= set(capsys.readouterr().out.split())

    def test_a_nan_in_one_objective_keeps_a_point_off_the_front(self):
        problem = recorded(
            lambda X: np.column_stack([X[:, 0], np.where(X[:, 0] < 0, np.nan, -X[:, 0])]), n_obj=2
        )
        result = minimize(problem, AskDE("gde3", pop_size=10), ("n_eval", 50), seed=0)
        assert len(result.F) == np.count_nonzero(points(problem)[:, 0] >= 0) > 10

    def test_the_other_variants_name_those_that_can(self):
        with pytest.raises(ValueError, match="'auto' or 'gde3' for several objectives"):
            minimize(get_problem("zdt1"), small_de(), ("n_eval", 10))


def test_noisy_reports_the_estimate_and_not_the_luckiest_draw():
    rng = np.random.default_rng(0)
    problem = recorded(lambda X: {"F": bowl(X) + rng.normal(size=len(X)), "G": X[:, 0] - 4}, n_ieq_constr=1)
    result = minimize(problem, small_de(noisy=True), ("n_eval", 400), seed=0)
    assert abs(result.F[0] - bowl(result.X)) < 4 * result.opt[0].get("fun_error") < 2
    assert pytest.approx(result.X[0] - 4) == result.G


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(ValueError, match="did you mean 'pop_size'"):
        AskDE("de", popsize=10)
