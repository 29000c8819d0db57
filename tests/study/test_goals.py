import pickle

import numpy as np
import pytest

from askde import DEOptimizer, Integer, Outcome, Real, Residuals, Study
from askde.study import ChangedStudy, replay

BOX = {"a": (-2, 2), "b": (-2, 2)}
NOISE = np.random.default_rng(0)
STEPPED = {"a": Real(0.1, 2, step=0.1), "b": Integer(1, 900, log=True), "c": Integer(8, 64, step=8)}


def is_ordered(params):
    return params["a"] < params["b"]


def curve(x):
    return None if x[0] > 1.5 else Residuals(x[0] * np.exp(x[1] * np.linspace(0, 1, 7)) - np.arange(7) / 3)


def sphere(x):
    return float(x @ x)


CASES = {
    "fit": (BOX, {}, curve),
    "fit with plain values": (BOX, {}, lambda x: sphere(x) if x[1] < -1 else curve(x)),
    "front": (BOX, {"n_objectives": 2, "maximize": [False, True]}, lambda x: ([sphere(x), x[0]], [x[1]])),
    "noise": (BOX, {"noisy": True}, lambda x: sphere(x) + NOISE.random()),
    "rules": (BOX, {"require": [is_ordered, "a + b >= 1"]}, sphere),
    "steps": (STEPPED, {"x0": {"c": 16}, "patience": 500}, sphere),
}


@pytest.mark.parametrize("case", CASES)
def test_a_study_that_is_reopened_again_and_again_is_the_optimizers_run(path, sql, case):
    space, keywords, function = CASES[case]
    twin = DEOptimizer(space, budget=48, seed=0, **keywords)
    for turn in range(6):
        with Study(path, space, budget=48, seed=0, **keywords) as study:
            for _ in range(2):
                batch, expected = study.ask(4), twin.ask(4)
                assert [(c.kind, c.params) for c in batch] == [(c.kind, c.params) for c in expected]
                results = [function(x) for x in batch.x]
                (study.hold if turn % 3 else study.tell)(batch, results), twin.tell(expected, results)
        if turn % 2:
            sql("DELETE FROM snapshot")
    Study(path, space, **keywords).release()
    result = Study.open(path, read_only=True).result
    assert repr((result, result.residuals, result.x_error, result.front)) == repr(
        (twin.result, twin.result.residuals, twin.result.x_error, twin.result.front)
    )


def test_several_objectives_are_columns_of_the_history(path):
    study = Study(path, BOX, n_objectives=2)
    study.tell(study.ask(3)[:2], [Outcome([1, np.inf], outputs={"y": 2}), [1, np.nan]])
    history = study.history
    assert (
        repr([history[f"objectives.{i}"].tolist() for i in range(2)]) == "[[1.0, nan, nan], [inf, nan, nan]]"
    )
    assert (history["status"].tolist(), history["outputs.y"][0]) == (["done", "failed", "pending"], 2)
    with pytest.raises(ChangedStudy, match="n_objectives: the study has 2, got 1"):
        Study(path, BOX)
    with pytest.raises(ValueError, match="target: expected none"):
        study.target = 1


def test_residuals_and_arrays_are_stored_compactly_and_exactly(path, sql, monkeypatch):
    rows = np.random.default_rng(0).normal(size=(5, 2, 20_000))
    with Study(path, BOX, "de") as study:
        study.tell(study.ask(5), [Residuals(r, outputs={"y": y, "n": 1}) for r, y in rows])
    sql("DELETE FROM snapshot"), sql("VACUUM")
    assert path.stat().st_size < 1.1 * rows.nbytes
    study = Study.open(path)
    assert np.array_equal([[study.residuals(i), study.outputs(i)["y"]] for i in range(5)], rows)
    assert study.history["outputs.y"][3] == rows[3, 1].tolist()
    assert [name for name in study.read_history(arrays=False) if "outputs" in name] == ["outputs.n"]
    best = study.result.id
    monkeypatch.setattr(replay, "_RESIDUALS_A_TELL", 40_000)
    study.revise(variant="ode")
    assert np.array_equal(study.result.residuals, rows[best, 0])
    with pytest.raises(ValueError, match="expected 20000 residuals"):
        study.tell(study.ask(1), Residuals([1.0]))


def test_formulas_are_stored_and_functions_must_be_given_again(path, advance, sql):
    rules = ["a + b >= 1", is_ordered]
    twin = DEOptimizer(BOX, seed=0, require=rules)
    with Study(path, BOX, seed=0, require=rules) as study:
        batch = study.ask(3)
        assert len(pickle.loads(pickle.dumps(study)).ask(0)) == 0
    sql("DELETE FROM snapshot")
    with Study(path, BOX) as study:
        study.tell(batch, [1, 2, 3]), twin.tell(twin.ask(3), [1, 2, 3])
        assert study.require == ("a + b >= 1",)
        for call in (study.ask, study.revise):
            with pytest.raises(ValueError, match=r"1 function\(s\) among its rules.*give them again"):
                call()
    assert np.array_equal(advance(Study.open(path, require=[is_ordered]), 9), advance(twin, 9))
    for other in ([], ["a + b >= 2"], [is_ordered] * 2):
        with pytest.raises(ChangedStudy, match="require: the study has"):
            Study(path, BOX, require=other)


def test_patience_is_kept_and_can_be_raised(path):
    study = Study(path, BOX, "de", patience=3)
    study.tell(study.ask(4), [1.0] * 4)
    assert Study(path, BOX, "de").done
    assert not Study(path, BOX, "de", patience=4).done
    assert study.patience == 4
    study.patience = None
    study.forget(0)
    assert Study.open(path).patience is None


@pytest.mark.parametrize("held", [False, True])
def test_labelled_constraints_keep_their_order_after_reopening(path, held):
    first = Study(path, BOX, "de")
    (first.hold if held else first.tell)(first.ask(1), [(1.0, {"stress": -1, "size": -2})])
    for study in (first, Study.open(path)):
        for _ in range(2):
            study.tell(study.ask(1), [(1.0, {"size": -2, "stress": -1})])
        study.forget(study.ask(1))
    assert study.history["constraints.0"][study.history["feasible"]].tolist() == [-1] * 5
