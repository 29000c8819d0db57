"""Each paper's variant against a row of its table, and the mechanisms that a row would not show."""

import zlib

import numpy as np
import pytest

from askde import DEOptimizer, Integer
from askde.variants import DE, GMS, GNO2DE, LSHADE, MS, ODE
from askde.variants.de import STRATEGIES


def sphere(x):
    return (x**2).sum(axis=1)


def step(x):
    return (np.floor(x + 0.5) ** 2).sum(axis=1)


def rastrigin(x):
    return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def levy_montalvo(x):
    y = (x + 1) / 4
    ripples = 10 * np.sin(np.pi * (y + 1)) ** 2
    return (
        np.pi
        / x.shape[1]
        * (ripples[:, 0] + (y[:, :-1] ** 2 * (1 + ripples[:, 1:])).sum(axis=1) + y[:, -1] ** 2)
    )


@pytest.fixture
def results(drive):
    def run(variant, fun, reach, dimension, runs, **options):
        opts = [
            DEOptimizer([(-reach, reach)] * dimension, variant, seed=seed, **options) for seed in range(runs)
        ]
        for opt in opts:
            drive(opt, fun)
        return [opt.result for opt in opts]

    return run


@pytest.mark.parametrize(
    ("name", "printed"), [("de", 87_748), ("ode", 47_716), ("ode-tvjr1", 42_300), ("ode-tvjr2", 66_305)]
)
def test_the_jumping_rate_papers_calls_on_the_sphere(name, printed, results):
    runs = results(name, sphere, 5.12, 30, 3, budget=200_000, target=1e-8)
    assert np.mean([run.nfev for run in runs]) == pytest.approx(printed, rel=0.15)


def test_the_initialization_papers_calls_on_the_step_function(results):
    runs = results("de-oi", step, 100, 30, 4, budget=10**6, target=0.1)
    assert np.mean([run.nfev for run in runs]) == pytest.approx(41_533, rel=0.15)


@pytest.mark.parametrize("name", ["gno2de", "gno2de-a", "gno2de-b"])
def test_gno2de_reaches_the_printed_zero_on_rastrigin(name, results):
    assert [run.fun for run in results(name, rastrigin, 5.12, 30, 2, budget=100_000, target=0)] == [0, 0]


def test_gnode_stays_near_the_printed_median_on_rastrigin(results):
    runs = results("gnode", rastrigin, 5.12, 30, 3, budget=100_000)
    assert 16.9 < np.median([run.fun for run in runs]) < 29.4  # the paper's best and worst runs


@pytest.mark.parametrize("name", ["ms", "gms"])
def test_the_grouped_papers_calls_on_levy_and_montalvo(name, results):
    runs = results(name, levy_montalvo, 10, 10, 4, target=1e-4)
    assert all(run.fun <= 1e-4 for run in runs)
    assert np.mean([run.nfev for run in runs]) == pytest.approx(13_000, rel=0.15)


def test_lshade_solves_rastrigin_as_its_paper_reports(results):
    assert all(
        run.fun <= 1e-8 for run in results("lshade", rastrigin, 5.12, 10, 2, budget=100_000, target=1e-8)
    )


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("repair", ["redraw", "midpoint"])
def test_each_of_the_ten_forms_converges(strategy, repair, results):
    (run,) = results(DE(strategy, 40, F=0.6, repair=repair), sphere, 5, 3, 1, budget=8000, target=1e-8)
    assert run.fun <= 1e-8


def test_the_search_resolves_values_next_to_the_origin(results):
    assert 0 < results(DE(pop_size=30), sphere, 100, 2, 1, budget=6000)[0].fun < 1e-40


def test_ode_jumps_within_the_range_of_the_survivors():
    opt = DEOptimizer([(0, 10)] * 2, ODE(pop_size=5, jumping_rate=1), seed=0)
    initial, mirrored = opt.ask(), opt.ask()
    np.testing.assert_allclose(mirrored.x, 10 - initial.x)
    opt.tell(initial, [0, 1, 2, 8, 9])
    opt.tell(mirrored, [7, 6, 5, 4, 3])
    trials = opt.ask()
    opt.tell(trials, [99] * 5)
    survivors, jump = np.concatenate([initial.x[:3], mirrored.x[3:]]), opt.ask()
    assert [batch[0].kind for batch in (initial, mirrored, trials, jump)] == [
        "initial",
        "opposite",
        "trial",
        "opposite",
    ]
    np.testing.assert_allclose(jump.x, survivors.min(axis=0) + survivors.max(axis=0) - survivors)


@pytest.mark.parametrize(
    ("schedule", "rates"), [("constant", (0.3, 0.3)), ("falling", (0.5, 0.3)), ("rising", (0.3, 0.5))]
)
def test_the_jumping_rate_follows_its_schedule(schedule, rates, drive):
    opt = DEOptimizer([(0, 1)], ODE(pop_size=4, schedule=schedule, min_jumping_rate=0.2), budget=8000, seed=0)
    jumps = np.array([batch[0].kind == "opposite" for batch in drive(opt, sphere)]).reshape(2, -1)
    np.testing.assert_allclose(jumps.sum(axis=1) / (~jumps).sum(axis=1), rates, atol=0.05)


@pytest.mark.parametrize(
    ("variant", "replaces"), [(DE(pop_size=4, CR=0), True), (GNO2DE(4, b=0, opposition=False), False)]
)
def test_a_tie_goes_to_the_trial_except_in_gno2de(variant, replaces, drive):
    opt = DEOptimizer([(0, 1)] * 20, variant, budget=40, seed=0)
    batches = drive(opt, lambda x: np.zeros(len(x)))
    assert ((batches[-1].x != batches[0].x).sum(axis=1).max() > 1) == replaces


def test_gno2de_alternates_trials_and_opposites_for_its_generations(drive):
    opt = DEOptimizer([(0, 1)] * 2, GNO2DE(pop_size=6, generations=3), seed=0)
    assert [batch[0].kind for batch in drive(opt, sphere)] == ["initial"] + ["opposite", "trial"] * 3 + [
        "opposite"
    ]
    assert (opt.result.nit, opt.result.nfev) == (3, 2 * 6 + 3 * 2 * 6)


@pytest.mark.parametrize("variant", [DE(pop_size=8), LSHADE(8)])
def test_a_generational_variant_is_the_same_run_one_candidate_at_a_time(variant, drive):
    runs = [drive(DEOptimizer([(-1, 1)] * 3, variant, budget=200, seed=0), sphere, n) for n in (None, 1)]
    np.testing.assert_allclose(*(np.concatenate([batch.x for batch in run]) for run in runs))


@pytest.mark.parametrize("variant", [MS(pop_size=4), DE(pop_size=4, updating="immediate")])
def test_immediate_updating_lets_the_next_trial_see_the_last_result(variant):
    following = []
    for value in (-1, 1):
        opt = DEOptimizer([(0, 1)] * 30, variant, seed=0)
        opt.tell(opt.ask(), [0] * 4)
        opt.tell(opt.ask(1), value)
        following.append(opt.ask(3).x)
    assert not np.array_equal(*following)


@pytest.mark.parametrize(
    "variant", [MS(pop_size=16, patience=3), GMS(pop_size=16, patience=3), DE(pop_size=16, patience=3)]
)
def test_a_flat_objective_stops_after_two_periods_and_a_larger_budget_goes_on(variant, drive):
    opt = DEOptimizer([(0, 1)] * 2, variant, budget=1000, seed=0)
    drive(opt, lambda x: np.zeros(len(x)))
    assert opt.result.nit == 6
    assert "gained less than 0.0001 in 3 generations" in opt.result.message
    opt.budget = 2000
    assert not opt.done


class GroupedRun:
    """GMS on 16 members, told values by group."""

    def __init__(self, **settings):
        self.opt = DEOptimizer([(0, 1)] * 2, GMS(pop_size=16, patience=1, **settings), seed=0)
        self.search = self.opt._search
        self.opt.tell(self.opt.ask(), np.repeat([100, 200, 300, 400], 4))

    def generation(self, *values):
        batch = self.opt.ask()
        self.opt.tell(batch, np.delete(np.repeat(values, 4), self.search.frozen))
        return len(batch), self.search.open.tolist(), self.search.frozen


def test_gms_opens_the_first_trapped_group_and_freezes_its_best_until_others_need_the_place():
    run = GroupedRun(max_frozen=2)
    assert run.generation(90, 200, 300, 390) == (16, [False, True, False, True], [4])
    assert run.generation(80, 190, 300, 380) == (15, [False, False, True, True], [4, 8])
    assert run.generation(70, 180, 290, 370) == (14, [False, False, False, True], [4, 8])
    assert run.generation(70, 170, 280, 60) == (14, [True, False, False, True], [8, 0])


def test_gms_opens_every_group_once_before_it_stops():
    run = GroupedRun()
    run.generation(90, 190, 290, 390)
    assert run.generation(90, 190, 290, 390)[1] == [True] * 4
    assert run.generation(80, 180, 280, 380)[1] == [False, False, False, True]
    run.generation(80, 180, 280, 380)
    assert not run.opt.done
    run.generation(80, 180, 280, 380)
    assert run.opt.done


def test_a_closed_group_draws_only_its_own_donors():
    search = GroupedRun().search
    donors = search.draw_donors(np.repeat([5, 13], 200))
    assert set(donors[:, :200].ravel()) == {4, 6, 7}
    assert set(donors[:, 200:].ravel()) == set(range(16)) - {13}


def test_lshade_shrinks_linearly_and_regrows_for_a_larger_budget(drive):
    opt = DEOptimizer([(-1, 1)] * 2, "lshade", budget=1000, seed=0)
    sizes = np.array([len(batch) for batch in drive(opt, sphere)])
    assert sizes[0] == 36
    np.testing.assert_array_equal(sizes[2:-1], np.rint(36 - 32 * sizes.cumsum()[1:-2] / 1000))
    opt.budget = 2000
    assert [len(opt.ask()) for _ in range(3)][-1] == 20


def test_lshade_remembers_the_weighted_lehmer_means_of_its_successes():
    opt = DEOptimizer([(0, 1)] * 2, LSHADE(pop_size=4), budget=1000, seed=0)
    opt.tell(opt.ask(), [10] * 4)
    batch = opt.ask()
    F, CR = opt._pending.all().proposals.memo[:2, 1:3].T
    opt.tell(batch, [9, 7, 10, 11])
    for memory, (a, b) in [(opt._search.memory_F, F), (opt._search.memory_CR, CR)]:
        np.testing.assert_allclose(memory, [(a**2 + 3 * b**2) / (a + 3 * b)] + [0.5] * 5)
    assert len(opt._search.archive) == 2


# Checksums of the points that release 0.1.0 visits. On a grid, the last digits of a machine do not matter.
RELEASED = {
    "de": 0xBAEFDE79,
    "de-oi": 0x6F6FBEE8,
    "ode": 0xD50AF3F8,
    "ode-tvjr1": 0xD50AF3F8,
    "ode-tvjr2": 0xD50AF3F8,
    "gno2de": 0x21DD657A,
    "gno2de-a": 0xFD11C86A,
    "gno2de-b": 0x42660E6C,
    "gnode": 0xCCB0D117,
    "ms": 0xE7124B18,
    "gms": 0x3C7CA012,
    "lshade": 0x388510B2,
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_seeded_run_visits_the_points_that_it_did_when_released(name, drive):
    opt = DEOptimizer({"a": Integer(0, 29), "b": Integer(0, 22)}, name, budget=600, seed=3)
    points = np.concatenate([batch.x for batch in drive(opt, sphere)])
    assert zlib.crc32(points.astype("<i8").tobytes()) == RELEASED[name]
