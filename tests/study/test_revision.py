import math
import shutil
import warnings

import numpy as np
import pytest

from askde import VARIANTS, Choice, Integer, Outcome, Real, Residuals, Study
from askde.study import ChangedStudy

SPACE = {"a": (0, 10), "n": Integer(1, 4), "c": Choice(["x", "y", (1, 2)])}
POINTS = [(1.0, 1, "x"), (2.5, 2, "y"), (6.0, 3, (1, 2)), (9.0, 4, "x")]


@pytest.fixture
def study(path):
    """Four results, whose ids are 0 to 3 and whose value is `a`."""
    starts = [dict(zip(SPACE, point, strict=True)) for point in POINTS]
    with Study(path, SPACE, "de", budget=10, seed=0, x0=starts) as study:
        for candidate in study.ask(4):
            a, n = candidate.params["a"], candidate.params["n"]
            study.tell(
                candidate, Outcome(a, outputs={"mass": a, "stress": 12 / n, "curve": np.arange(3.0) * a})
            )
        yield study


def columns(study, *names):
    history = study.history
    return [history[name].tolist() for name in names]


def go_on(study):
    while not study.done:
        batch = study.pending or study.ask(3)
        study.tell(batch, [50.0] * len(batch))


@pytest.mark.parametrize(
    ("change", "keywords", "reasons"),
    [
        ({"a": (-5, 20)}, {}, [None] * 4),
        ({"a": (2, 6)}, {}, ["a is outside its bounds", None, None, "a is outside its bounds"]),
        ({"a": Real(2, 9, log=True)}, {}, ["a is outside its bounds", None, None, None]),
        ({"a": Real(0, 10, step=1.5)}, {}, ["a is between its steps"] * 2 + [None] * 2),
        ({"a": Integer(0, 10)}, {}, [None, "a is between its steps", None, None]),
        ({"a": Choice([9, 2.5])}, {}, ["a is not among its choices", None] * 2),
        ({"n": (2, 2)}, {}, ["n is outside its bounds", None] + ["n is outside its bounds"] * 2),
        (
            {"c": Choice([(1, 2), "z", "y"])},
            {},
            ["c is not among its choices", None, None, "c is not among its choices"],
        ),
        ({"c": (0, 1)}, {}, ["c is outside its bounds"] * 4),
        ({"c": None}, {}, [None] * 4),
        ({"c": None}, {"constants": {"c": "y"}}, ["c was not 'y'", None, "c was not 'y'", "c was not 'y'"]),
        ({"b": (0, 1)}, {"was": {"b": 0.5}}, [None] * 4),
        ({"b": (0, 1)}, {"was": {"b": 2}}, ["b is outside its bounds"] * 4),
        ({}, {"require": ["a >= 2 * n"]}, ["it breaks the rule 'a >= 2 * n'"] * 2 + [None] * 2),
    ],
)
def test_what_no_longer_fits_is_set_aside_and_counts_again_later(study, path, change, keywords, reasons):
    space = {name: variable for name, variable in (SPACE | change).items() if variable is not None}
    before = columns(study, "params.a", "params.n", "params.c", "value", "status")
    revision = study.revise(space, **keywords)
    counted = [i for i, reason in enumerate(reasons) if reason is None]
    assert (revision.counted, sum(revision.aside.values())) == (len(counted), 4 - len(counted))
    for handle in (study, Study.open(path, read_only=True)):
        assert columns(handle, "aside", "feasible") == [reasons, [reason is None for reason in reasons]]
        assert (handle.result.id, handle.result.nfev) == (min(counted, default=None), 4)
    names = [f"{'params' if name in space else 'former'}.{name}" for name in SPACE]
    assert columns(study, *names, "value", "status") == before
    with Study(shutil.copy(path, path.with_name("copy.db")), space, "de") as copy:
        go_on(copy)
        assert len(copy.history["id"]) == 10

    study.revise(SPACE, require=[])
    assert repr(columns(study, "params.a", "params.n", "params.c", "value", "status")) == repr(before)
    assert (columns(study, "aside"), study.result.id, len(study.revisions)) == ([[None] * 4], 0, 2)


def test_variables_are_matched_by_name_in_any_order_and_can_be_renamed(study):
    study.revise({"c": Choice(["y", "x", (1, 2)]), "length": (0, 10), "n": SPACE["n"]}, was={"length": "a"})
    assert study.result.params == {"c": "x", "length": 1.0, "n": 1}
    assert study.x0[1].tolist() == [0, 2.5, 2]
    assert "former.a" not in study.history


def test_variables_without_names_are_matched_by_position(path):
    study = Study(path, [(0, 1)] * 2, "de")
    study.add([0.25, 0.75], 1.0)
    with pytest.raises(ValueError, match="unknown which are gone"):
        study.revise([(0, 1)])
    study.revise([(0, 1)] * 3, was={2: 0.5})
    study.revise(dict.fromkeys("uvw", (0, 2)))
    assert study.result.params == {"u": 0.25, "v": 0.75, "w": 0.5}


def test_a_mistyped_was_is_corrected_in_the_results_that_it_was_said_of(study, path):
    wider = SPACE | {"b": (0, 10)}
    study.add({"a": 3, "n": 1, "c": "x"}, 3.0)
    assert "b has been 5 so far" in study.revise(wider, was={"b": 5}).changes
    study.add({"a": 4, "n": 1, "c": "x", "b": 5}, 4.0)
    assert study.revise(was={"b": 5}).changes == []
    with Study.open(path) as reopened:
        assert reopened.revise(was={"b": 50}).aside == {"b is outside its bounds": 5}
        assert reopened.revise(was={"b": 0.5}).changes == ["b was 0.5 at first, not 50"]
    assert columns(study, "params.b", "aside") == [[0.5, 5, 0.5, 0.5, 0.5, 0.5], [None] * 6]


@pytest.mark.parametrize("variant", ["auto", "de"])
def test_a_new_start_is_tried_once_and_an_old_one_never_again(study, variant):
    go_on(study)
    new, old = {"a": 7.25, "n": 2, "c": "y"}, dict(zip(SPACE, POINTS[0], strict=True))
    study.revise(variant=variant, x0=[old, new], budget=14)
    (first,) = study.ask(1)
    assert first.params == new
    study.forget([0, first.id])
    assert not any(params in (old, new) for params in study.ask(4).params)


def test_a_reopened_study_does_not_repeat_the_warning_about_true_and_false(path):
    with Study(path, [(0, 1)], "de") as study, pytest.warns(UserWarning, match="True"):
        study.tell(study.ask(1), [(1.0, [False])])
    for change in (lambda _: None, lambda study: study.revise([(0, 2)])):
        with Study.open(path) as study, warnings.catch_warnings(action="error"):
            change(study)
            study.tell(study.ask(1), [(1.0, [False])])


def test_each_result_remembers_the_constant_that_it_had(study):
    study.revise(was={"load": 100}, constants={"load": 200})
    study.tell(study.ask(1), 7.0)
    assert (study.result.fun, study.revise(variant="ode").aside) == (7, {"load was not 200": 4})
    assert study.revise(constants={"load": 100}).aside == {"load was not 100": 1}
    study.revise(SPACE | {"load": (0, 500)})
    assert columns(study, "params.load", "aside") == [[100] * 4 + [200], [None] * 5]


def test_results_are_computed_anew_from_their_outputs(study, path, sql):
    def limited(params, outputs):
        return Outcome(outputs["mass"] * 2, outputs={"twice": outputs["mass"] * 2}), [outputs["stress"] - 5]

    study.revise(rescore=limited)
    assert (study.result.id, study.result.fun, study.result.constraints.tolist()) == (2, 12, [-1])
    assert list(study.outputs(2)) == ["mass", "stress", "curve", "twice"]
    study.revise(
        rescore=lambda params, outputs: [outputs["mass"], params["n"]], variant="auto", n_objectives=2
    )
    assert study.result.front.ids.tolist() == [0]
    study.revise(maximize=[False, True])
    assert sorted(Study.open(path).result.front.ids) == [0, 1, 2, 3]
    study.revise(rescore=lambda _, out: Residuals(out["curve"] - [0, 2.5, 5]), n_objectives=1, maximize=False)
    assert (Study.open(path).result.id, study.residuals(0).tolist()) == (1, [0, -1.5, -3])
    assert sql("SELECT value FROM replaced WHERE id = 2") == [(6.0,), (12.0,), (None,)]


def test_a_result_that_cannot_be_computed_anew_waits_for_a_later_objective_or_a_retry(study):
    study.tell(study.ask(1), Outcome(5, outputs={"cost": 3}))

    def cost(params, outputs):
        return (outputs["cost"], [0]) if params["a"] != 1 else Outcome(None, error="division by zero")

    revision = study.revise(rescore=cost)
    assert revision.aside == {"its record lacks 'cost'": 3, "it cannot be scored: division by zero": 1}
    assert repr(columns(study, "value", "status")) == repr([[math.nan] * 4 + [3.0], ["done"] * 5])
    assert study.revise(variant="ode").counted == 1
    study.tell(study.retry([3]), [(Outcome(2, outputs={"cost": 2, "mass": 9}), [0])])
    assert (study.result.id, study.result.nfev) == (3, 5)
    assert study.revise(rescore=lambda _, outputs: outputs["mass"]).counted == 4
    assert study.result.id == 0


def test_a_failure_stays_one_unless_it_is_reconsidered(study):
    study.tell(study.ask(1), Outcome(None, error="diverged", outputs={"mass": 0.0}))
    study.revise(rescore=lambda _, outputs: outputs["mass"])
    assert (study.result.id, study.result.n_failed) == (0, 1)
    study.revise(rescore=lambda _, outputs: outputs["mass"], reconsider=lambda *_: True)
    assert (study.result.id, study.result.n_failed, study.history["error"][4]) == (4, 0, None)


def test_pending_candidates_can_still_be_told_whether_they_fit_or_not(study, path):
    batch = study.ask(6)
    low, high = (batch[int(row)] for row in (batch.x[:, 0].argmin(), batch.x[:, 0].argmax()))
    limit = float(np.median(batch.x[:, 0]))
    revision = study.revise(dict(reversed((SPACE | {"a": (0, limit)}).items())))
    assert revision.changes[-1] == "pending candidates that no longer fit, but can still be told: 3"
    assert study.pending.ids.tolist() == batch.ids[batch.x[:, 0] < limit].tolist()
    study.tell(low, 0.5)
    study.tell(high, -1.0)
    assert (study.result.id, study.result.nfev) == (low.id, 6)
    with pytest.raises(ValueError, match=str(high.id)):
        study.tell(high, -2.0)
    go_on(study)
    study.revise(SPACE)
    assert (study.result.id, len(study.pending), study.budget) == (high.id, 2, 12)


def test_a_dry_run_says_the_same_and_writes_nothing(study, path):
    arguments = {"space": {"a": (2, 12), "c": SPACE["c"]}, "variant": "ode", "budget": 20}
    before = path.read_bytes()
    plan = Study.open(path, read_only=True).revise(**arguments, dry_run=True)
    assert path.read_bytes() == before
    assert str(plan).splitlines() == [
        "Changes:",
        "  a: from 2 to 12 (was from 0 to 10)",
        "  n is no longer a variable",
        "  variant: ode (was de)",
        "  n is taken to have had no effect; if it had, keep it as a constant",
        "  budget: 20 (was 10)",
        "3 of 4 results still count.",
        "Set aside:",
        "  1  a is outside its bounds",
    ]
    made = study.revise(**arguments)
    assert (str(made), Study.open(path).revisions) == (str(plan), [made])
    assert (study.revise(**arguments).changes, len(study.revisions)) == ([], 1)


def fail_late(params, outputs):
    return 1 / (params["n"] - 4)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"space": SPACE | {"b": (0, 1)}}, ValueError, "b is a new variable: say with 'was'"),
        ({"space": SPACE | {"b": (0, 1)}, "was": {"b": "half"}}, ValueError, "was of b: expected a finite"),
        ({"n_objectives": 2, "variant": "auto"}, ValueError, "rescore: expected a function"),
        ({"rescore": lambda p, _: (1.0, [0] * p["n"])}, ValueError, "rescore, for evaluation 1: constraints"),
        ({"rescore": fail_late}, ZeroDivisionError, "division"),
        ({"constants": {"a": 1}}, ValueError, "names are not in the space"),
        ({"variant": "lshade", "budget": None}, ValueError, "budget: expected"),
        ({"bugdet": 5}, TypeError, "bugdet"),
    ],
)
def test_a_refused_revision_changes_nothing(study, path, arguments, error, message):
    before = path.read_bytes()
    with pytest.raises(error, match=message):
        study.revise(**arguments)
    assert (path.read_bytes(), study.result.fun, list(study.space)) == (before, 1, list(SPACE))


def test_a_revision_is_undone_with_its_transaction(study, path):
    expected = Study.open(shutil.copy(path, path.with_name("copy.db"))).ask(3).x
    with pytest.raises(KeyError), study.transaction():
        study.revise({"a": (2, 6)}, rescore=lambda *_: 0.0)
        study.ask(1)
        raise KeyError
    assert (study.revisions, study.result.fun) == ([], 1)
    assert np.array_equal(study.ask(3).x, expected)


def test_other_handles_follow_a_revision_unless_it_changes_what_they_mean(study, path):
    other, reader = Study.open(path), Study.open(path, read_only=True)
    study.revise(SPACE | {"a": (5, 6)})
    first, second = other.ask(2)
    assert 5 <= first.params["a"] <= 6
    study.revise(SPACE | {"b": (0, 1)}, was={"b": 0})
    other.tell(first, 0.5)
    with pytest.raises(ValueError, match="was revised since it was opened here"):
        other.ask(1)
    study.revise(rescore=lambda params, _: -params["a"])
    with pytest.raises(ValueError, match="was revised since it was opened here"):
        other.tell(second, 0.5)
    assert (list(reader.space), reader.result.fun) == ([*SPACE, "b"], -9)


def test_new_limits_and_remarks_alone_leave_the_search_as_it_is(study, path):
    expected = Study.open(shutil.copy(path, path.with_name("copy.db"))).ask(3).x
    study.revise(target=0.0, patience=30, remarks=["a comment in the template"])
    assert np.array_equal(study.ask(3).x, expected)
    assert (Study.open(path).patience, len(study.revisions[0].changes)) == (30, 3)


def test_a_revision_renews_the_patience(path):
    study = Study(path, [(0, 1)], "de", seed=0, patience=5)
    go_on(study)
    study.revise([(0, 2)])
    assert not Study.open(path).done
    go_on(study)
    assert study.result.nfev == 12


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_takes_over_and_then_resumes_alike(study, path, sql, advance, variant):
    study.revise(SPACE | {"a": (2, 20)}, variant, budget=40)
    advance(study, 2)
    copy = Study.open(shutil.copy(path, path.with_name("copy.db")))
    assert np.array_equal(advance(study, 6), advance(copy, 6))
    assert (study.done, len(study.history["id"])) == (True, 40)


def test_a_refusal_names_the_way_to_revise(study, path):
    with pytest.raises(ChangedStudy, match="askde revise") as caught:
        Study(path, SPACE | {"n": Integer(2, 8, step=2)}, "de")
    assert caught.value.changes == [
        "n: whole numbers from 2 to 8 in steps of 2 (was whole numbers from 1 to 4)"
    ]


def test_another_function_among_the_rules_is_a_change_though_it_allows_every_result(study):
    study.revise(require=[lambda params: True], budget=40)
    assert study.revise(require=[lambda params: params["a"] % 0.5 < 0.25]).changes
    assert (study.ask(30).x[:, 0] % 0.5 < 0.25).all()


def test_after_a_bound_is_widened_auto_goes_straight_to_where_its_results_point(path):
    def evaluations(study):
        before = study.result.nfev
        while not study.done:
            (candidate,) = study.ask(1)
            study.tell(candidate, (candidate.x - [3, 1, -2]) ** 2 @ [1, 5, 20])
        return study.result.nfev - before

    with Study(path, [(-5, 2), (-5, 5), (-5, 5)], budget=60, seed=0) as study, study.transaction():
        evaluations(study)
        study.revise([(-5, 5)] * 3, budget=200, target=1e-6)
        assert evaluations(study) <= 3
