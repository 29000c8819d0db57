import copy
import dataclasses
import math
import pickle

import numpy as np
import pytest

from askde import VARIANTS, Choice, DEOptimizer, Integer, Outcome, Real, Study
from askde.study import replica
from askde.variants import DE

BOX = [(-5, 5)] * 3
MIXED = {"r": Real(1e-3, 10, log=True), "n": Integer(-3, 9), "c": Choice(["a", "b", "c"]), "fixed": (2, 2)}
GRID = {"n": Integer(0, 9), "m": Integer(0, 12)}
SMALL = DE(pop_size=8)


def small(name):
    settings = VARIANTS[name]
    return dataclasses.replace(settings, pop_size=16) if hasattr(settings, "pop_size") else settings


def standing(run):
    result = dataclasses.asdict(run.result)
    return repr((result, run.done, run.budget, run.pending.ids.tolist(), run.pending.x.tolist()))


def results_for(x, rng):
    values = [rng.choice([math.nan, math.inf]) if rng.random() < 0.1 else float(point @ point) for point in x]
    return values, np.column_stack([x[:, 0] - 3, np.where(x[:, 1] == 7, math.inf, -1)])


@pytest.mark.parametrize(
    ("variant", "space"),
    [(name, BOX) for name in VARIANTS]
    + [(name, space) for name in ("auto", "de") for space in (MIXED, GRID)],
)
def test_a_study_that_is_reopened_at_any_moment_is_the_optimizers_run(path, variant, space):
    rng = np.random.default_rng(1)
    arguments = {"budget": 90, "seed": 3, "maximize": space is MIXED}
    twin, study = (
        DEOptimizer(space, small(variant), **arguments),
        Study(path, space, small(variant), **arguments),
    )
    for call in range(20):
        if call % 3 == 1:
            if call % 9 == 1:
                study.close()  # the next one starts from a snapshot; otherwise it replays
            study = Study.open(path)
            assert standing(study) == standing(twin)
        if call == 14:
            study.budget = twin.budget = 150
        if call in (0, 8):
            x = DEOptimizer(space, "de", seed=call).ask(2).x
            told = results_for(x, rng)
            study.add(x, *told), twin.add(x, *told)
        n = None if call % 7 == 0 else int(rng.integers(15))
        ours, theirs = study.ask(n), twin.ask(n)
        assert np.array_equal(ours.x, theirs.x)
        assert [(c.id, c.kind, c.params) for c in ours[-1:]] == [
            (c.id, c.kind, c.params) for c in theirs[-1:]
        ]
        some = twin.pending[rng.permutation(len(twin.pending))[: rng.integers(18)]]
        told = results_for(some.x, rng)
        study.tell(some, *told), twin.tell(some, *told)
    assert standing(study) == standing(twin)
    assert twin.result.nfev > 60


def test_snapshots_bound_the_replay_of_a_study_that_was_never_closed(path, advance, sql, monkeypatch):
    monkeypatch.setattr(replica, "LONGEST_REPLAY", 0)
    study, twin = Study(path, BOX, SMALL, seed=0), DEOptimizer(BOX, SMALL, seed=0)
    advance(study, 5), advance(twin, 5)
    ((step,),) = sql("SELECT step FROM snapshot")
    sql("DELETE FROM steps WHERE step < ?", step)  # a replay from the start would now fail
    assert np.array_equal(advance(Study.open(path), 3), advance(twin, 3))


def test_a_drawn_seed_is_stored_and_repeats_the_run(path, advance):
    first = advance(Study(path, BOX, SMALL), 2)
    again = Study(path, BOX, SMALL)
    assert np.array_equal(
        np.vstack([first, advance(again, 2)]), advance(DEOptimizer(BOX, SMALL, seed=again.seed), 4)
    )
    assert Study(path.with_name("other.db"), BOX, SMALL).seed != again.seed


def test_open_needs_no_other_argument(path):
    x0 = {"r": 0.1, "n": 3, "c": "b", "fixed": 2}
    Study(
        path, MIXED, "ms", budget=50, seed=2**70, x0=x0, target=7, maximize=True, metadata={"of": ("gain", 1)}
    )
    study = Study.open(path)
    assert study.space == {**MIXED, "fixed": Real(2, 2)}
    assert (study.variant, study.budget, study.seed, study.target) == (VARIANTS["ms"], 50, 2**70, 7)
    assert (study.maximize, study.metadata, study.path) == (True, {"of": ["gain", 1]}, path)
    assert study.ask(1).params == [x0]


def test_a_larger_budget_goes_on_and_a_smaller_one_stops_at_what_is_out(path, advance):
    advance(Study(path, BOX, "lshade", budget=10), 2)
    assert Study(path, BOX, "lshade").done
    study = Study(path, BOX, "lshade", budget=30)
    assert not study.done
    assert study.ask(5).ids.tolist() == [10, 11, 12, 13, 14]
    assert Study(path, BOX, "lshade", budget=20).budget == 20
    assert Study(path, BOX, "lshade", budget=3).budget == study.budget == 15
    with pytest.raises(ValueError, match="budget: expected a whole number of at least 15"):
        study.budget = 14


def test_a_better_target_or_none_goes_on(path):
    study = Study(path, BOX, SMALL, target=1)
    study.tell(study.ask(1), 0.5)
    assert Study(path, BOX, SMALL).done
    assert not Study(path, BOX, SMALL, target=0.1).done
    study.target = None
    assert Study.open(path).target is None


def test_looking_and_idle_calls_write_nothing(path, advance):
    with Study(path, BOX, SMALL, budget=10, target=-1) as study:
        advance(study, 2)
    before = path.read_bytes()
    with Study(path, BOX, SMALL, budget=10, target=-1) as study:
        assert (study.done, len(study.history["id"]), len(study.ask()), len(study.ask(0))) == (True, 10, 0, 0)
        study.tell([], [])
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: study.tell([1, 99], [1, 2]), "never handed out"),
        (lambda study: study.tell([1, 0], [1, 2]), "already told"),
        (lambda study: study.tell([1, 2], [1]), "expected 2"),
        (lambda study: study.tell(1, 1.0, [1, 2]), "expected 0 values"),
        (lambda study: study.add([9, 9, 9], 1), "within the bounds"),
        (lambda study: study.ask(-1), "n: expected"),
        (lambda study: setattr(study, "budget", 1e30), "budget: expected"),
        (lambda study: setattr(study, "target", math.nan), "target: expected"),
    ],
)
def test_bad_input_changes_nothing(path, call, message):
    study = Study(path, BOX, SMALL)
    study.tell(study.ask(3)[0], 1.0)
    before = standing(study), path.read_bytes()
    with pytest.raises(ValueError, match=message):
        call(study)
    assert (standing(study), path.read_bytes()) == before


def test_a_generator_of_values_runs_while_the_file_is_unlocked(path, sql):
    study = Study(path, BOX, SMALL)
    study.tell(iter(study.ask(2)), (len(sql("BEGIN EXCLUSIVE")) + i for i in (4, 5)))
    assert study.history["value"].tolist() == [4, 5]


def test_a_transaction_reaches_the_file_whole_and_only_at_its_end(path, sql):
    study = Study(path, BOX, SMALL)
    batch = study.ask(2)
    with study.transaction():
        study.tell(batch[0], 1.0)
        with pytest.raises(ValueError, match="already told"):
            study.tell(batch[0], 1.0)
        with study.transaction():
            study.add([0, 0, 0], Outcome(0.5, outputs={"a": 1}))
        assert study.history["status"].tolist() == ["done", "done", "pending"]
        assert sql("SELECT count(value) FROM candidates") == [(0,)]
    assert sql("SELECT value, outputs FROM candidates WHERE value") == [(0.5, '{"a":1}'), (1.0, None)]


def test_an_exception_undoes_a_transaction_in_memory_too(path, advance):
    study, twin = Study(path, BOX, SMALL, seed=0), DEOptimizer(BOX, SMALL, seed=0)
    advance(study, 2), advance(twin, 2)
    with pytest.raises(ValueError, match="within the bounds"), study.transaction():
        advance(study, 2)
        study.add([9, 9, 9], 1.0)
    with pytest.raises(ValueError, match="undid this whole transaction"), study.transaction():
        study.ask(1)
        with pytest.raises(ZeroDivisionError), study.transaction():
            study.tell(study.ask(1), 1 / 0)
    assert standing(study) == standing(twin)
    assert np.array_equal(advance(study, 2), advance(twin, 2))


@pytest.mark.parametrize("variant", ["auto", "lshade"])
def test_held_results_count_at_once_and_give_one_run_in_any_order(path, variant):
    rng = np.random.default_rng(0)
    study, twin = (
        Study(path, BOX, small(variant), budget=60, seed=0),
        DEOptimizer(BOX, small(variant), budget=60, seed=0),
    )
    for round_ in range(5):
        batch = study.ask(12)
        assert np.array_equal(batch.x, twin.ask(12).x)
        entries = [None if x[2] > 3 else (float(round(x[0])), [x[1]]) for x in batch.x]  # with ties
        for held, row in enumerate(rng.permutation(12), 1):
            study.hold(batch[row], [entries[row]])
            if held == 5:
                study.close()
                study = Study.open(path)
            assert (study.result.nfev, len(study.pending)) == (12 * round_ + held, 12 - held)
        with pytest.raises(ValueError, match="already told"):
            study.hold(batch[0], [1.0])
        twin.tell(batch, entries)
        if round_ % 2 == 0:
            study.release()
            assert standing(Study.open(path)) == standing(twin)
        assert study.result.id == twin.result.id


def test_a_read_only_study_follows_the_run_and_refuses_changes(path, advance):
    writer = Study(path, BOX, SMALL)
    reader = pickle.loads(pickle.dumps(Study.open(path, read_only=True)))
    advance(writer)
    assert reader.result.nfev == 5
    with pytest.raises(ValueError, match="read_only=True"):
        reader.ask()


def test_a_pickled_study_is_a_handle_on_the_same_file_and_a_deep_copy_is_refused(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    study = Study("a ?#%20 ü.db", BOX, SMALL)
    monkeypatch.chdir("/")
    pickle.loads(pickle.dumps(study)).tell(study.ask(1), 2.0)
    assert study.result.fun == 2.0
    assert path.with_name("a ?#%20 ü.db").exists()
    with pytest.raises(TypeError, match="same file"):
        copy.deepcopy(study)


def test_a_closed_study_says_so(path):
    with Study(path, BOX, SMALL) as study:
        pass
    study.close()
    with pytest.raises(ValueError, match="closed"):
        study.ask()
