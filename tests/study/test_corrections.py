import numpy as np
import pytest

from askde import DEOptimizer, Outcome, Residuals, Study

BOX = [(-5, 5)] * 2


@pytest.fixture
def study(path):
    with Study(path, BOX, "de", budget=5, seed=0) as study:
        details = {"outputs": {"curve": np.ones(2)}, "folder": "runs/1", "worker": "w"}
        study.tell(study.ask(5), [3.0, Outcome(1, **details), Outcome(None, error="no licence"), 2.0, None])
        yield study


def test_failed_evaluations_are_pending_again_at_no_cost(study, path, sql):
    x = study.history["x.0"]
    assert study.done
    assert study.retry().tolist() == [2, 4]
    for handle in (study, Study.open(path)):
        assert (handle.done, handle.result.nfev, handle.result.n_failed) == (False, 3, 0)
        assert handle.pending.x[:, 0].tolist() == x[[2, 4]].tolist()
    assert len(study.ask()) == len(study.retry()) == 0
    study.tell(study.pending, [0.5, None])
    assert (study.done, study.result.id, study.history["error"][2]) == (True, 2, None)
    assert sql("SELECT why, error FROM replaced WHERE id = 2") == [("retried", "no licence")]


def test_a_retry_of_held_failures_leaves_the_run_as_if_they_had_never_come(path, advance, sql):
    study, twin = Study(path, BOX, "de", seed=0), DEOptimizer(BOX, "de", seed=0)
    advance(study, 20), advance(twin, 20)
    batch = study.ask(3)
    study.hold(batch, [None, 2.0, None])
    study.retry(batch.ids[::2])
    assert (study.result.nfev, Study.open(path).pending.ids.tolist()) == (101, [100, 102])
    study.hold(study.pending, [1.0, 3.0])
    study.release()
    twin.tell(twin.ask(3), [1.0, 2.0, 3.0])
    sql("DELETE FROM snapshot")
    assert np.array_equal(advance(Study.open(path), 20), advance(twin, 20))


def test_a_forgotten_result_stays_in_the_history_and_gives_its_budget_back(study, path):
    study.add([0, 0], 0.0)
    assert study.forget([1, -6]).tolist() == [1, -6]
    for handle in (study, Study.open(path)):
        assert (handle.result.id, handle.result.nfev, handle.done) == (3, 4, False)
    history = study.history
    assert (history["aside"][2], history["value"][2], history["feasible"][2]) == ("forgotten", 1, False)
    assert (study.ask(5).ids.tolist(), len(study.forget(1))) == ([5], 0)
    assert study.revise([(-9, 9)] * 2).aside == {"forgotten": 2}
    study.tell(study.retry(1), 1.5)
    assert (study.result.id, study.budget, study.outputs(1)) == (1, 6, {})


def test_a_pending_candidate_can_be_given_up_and_its_late_result_is_still_taken(path):
    study = Study(path, BOX, "de", budget=3, seed=0)
    batch = study.ask(2)
    study.forget(batch[0])
    assert study.pending.ids.tolist() == [1]
    study.tell(batch, [1.0, 2.0])
    assert (study.result.id, study.result.nfev) == (0, 2)


def test_a_correction_replaces_the_result_and_keeps_its_details(study, path, sql):
    study.forget(1)
    study.correct([1, 2], [10.0, Residuals([0.5, 0.5])])
    result, history = Study.open(path).result, study.history
    assert (result.id, result.nfev, result.n_failed, result.residuals.tolist()) == (2, 5, 1, [0.5, 0.5])
    row = [history[name][1] for name in ("value", "told_order", "folder", "outputs.curve", "aside")]
    assert (row, history["error"][2]) == ([10, 1, "runs/1", [1, 1], None], None)
    assert sql("SELECT value FROM replaced WHERE id = 1") == [(1.0,)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: study.retry([2, 0]), "evaluation 0 cannot be retried: it did not fail"),
        (lambda study: study.retry([2, 2]), "evaluation 2 is named twice"),
        (lambda study: study.forget([0, 7]), "there is no evaluation 7"),
        (lambda study: study.forget("0"), "expected a Batch"),
        (lambda study: study.correct(0, 1.0, [0]), "expected 0 values"),
        (lambda study: study.tell(0, 1.0), "0"),
    ],
)
def test_a_refused_call_changes_nothing(study, path, call, message):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        call(study)
    assert (path.read_bytes(), study.result.nfev) == (before, 5)
