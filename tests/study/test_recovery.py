import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from askde import VARIANTS, DEOptimizer, Study
from askde.operators import repair
from askde.study import schema, snapshot
from askde.variants import DE

BOX = [(-5, 5)] * 3
SMALL = DE(pop_size=10)
STORED = Path(__file__).parent / "stored"


@pytest.fixture
def upgrade(monkeypatch):
    """Become a later release, whose search draws other points."""

    def become_later():
        uniform = repair.uniform
        monkeypatch.setattr(snapshot, "WRITTEN_BY", "askde 9")
        monkeypatch.setattr(repair, "uniform", lambda *arguments: uniform(*arguments)[::-1].copy())

    return become_later


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE snapshot SET written_by = 'askde 0.0 with numpy 1.0'", "saved by askde 0.0 with numpy 1.0"),
        ("UPDATE snapshot SET arrays = zeroblob(length(arrays))", "wrong checksum"),
        ("UPDATE snapshot SET tree = x'ff'", "cannot be read"),
        ("UPDATE snapshot SET step = 999", "cannot be read"),
    ],
)
def test_unusable_state_is_recomputed_and_the_study_says_so_once(path, advance, sql, statement, cause):
    twin = DEOptimizer(BOX, SMALL, seed=0)
    with Study(path, BOX, SMALL, seed=0) as study:
        advance(study, 5), advance(twin, 5)
    sql(statement)
    with pytest.warns(RuntimeWarning, match=f"{cause}.*recorded results, and gave the same run"):
        study = Study.open(path)
    assert np.array_equal(advance(study), advance(twin))
    assert np.array_equal(advance(Study.open(path), 3), advance(twin, 3))


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_goes_on_from_the_results_alone(path, advance, sql, variant):
    with Study(path, BOX, variant, budget=60, seed=0, x0=[1, 1, 1]) as study:
        first = advance(study, 2)
        study.add([0, 0, 0.5], 0.25)
        study.tell(study.ask(4)[1:3], [None, 9.0])
        before, pending = repr(study.result), study.pending
    sql("UPDATE snapshot SET written_by = 'askde 0.0'"), sql("UPDATE steps SET n = n + 1")
    with pytest.warns(RuntimeWarning, match="askde 0.0.*continues from the recorded results"):
        study = Study.open(path)
    assert (repr(study.result), study.pending.ids.tolist()) == (before, [10, 13])
    study.tell(pending, [1.0, 2.0])
    later = advance(study, 2, 30)
    assert not {tuple(x) for x in first} & {tuple(x) for x in later}
    assert (study.done, study.result.nfev, study.result.n_failed) == (True, 60, 1)


def test_a_later_release_builds_on_the_results_and_then_repeats_itself(path, advance, sql, upgrade):
    with Study(path, BOX, SMALL, seed=0) as study:
        advance(study, 30, 10)
    upgrade()
    with pytest.warns(RuntimeWarning, match="continues from the recorded results"):
        study = Study.open(path)
    assert np.abs(advance(study, 1, 10)).max() < 2  # a search that knew nothing would fill the box
    copy = shutil.copy(path, path.with_name("copy.db"))
    sql("DELETE FROM snapshot")
    assert np.array_equal(advance(Study.open(path), 3), advance(Study.open(copy), 3))
    assert study.result.nfev == 325


def test_a_finished_study_stays_finished_in_a_later_release(path, advance, upgrade):
    with Study(path, BOX, DE(pop_size=10, patience=2, epsilon=1e9), seed=0) as study:
        while not study.done:
            advance(study, 1, None)
        before = repr(study.result)
    upgrade()
    assert repr(Study.open(path, read_only=True).result) == before
    with pytest.warns(RuntimeWarning, match="continues from the recorded results"):
        study = Study.open(path)
    assert study.done
    assert repr(study.result) == before


def test_held_results_outlast_an_upgrade(path, upgrade):
    study = Study(path, BOX, SMALL, seed=0)
    study.hold(study.ask(3)[1:], [2.0, 1.0])
    upgrade()
    with pytest.warns(RuntimeWarning, match="does not repeat its candidate 0"):
        study = Study.open(path)
    study.tell(study.pending, 3.0)
    assert (Study.open(path).result.nfev, study.result.id) == (3, 2)


def test_records_that_are_corrected_in_sql_outrank_the_saved_state(path, advance, sql):
    with Study(path, BOX, SMALL, seed=0) as study:
        advance(study, 4)
    live = Study.open(path)
    sql("UPDATE candidates SET value = -1 WHERE id = 7")
    sql("DELETE FROM candidates WHERE id IN (2, 19)")
    with pytest.warns(RuntimeWarning, match="records were edited"):
        assert (live.result.id, live.result.fun, live.result.nfev) == (7, -1, 18)
    assert live.ask(1).ids.tolist() == [20]
    assert Study.open(path).result.fun == -1


@pytest.mark.usefixtures("may_fall_back")
@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", ["mixed", "box"])
def test_a_stored_file_of_each_format_version_opens_and_goes_on(path, version, name):
    """Never write these files again: they stand for the studies that users have."""
    expected = json.loads((STORED / f"format-{version}.json").read_text(encoding="utf-8"))[name]
    shutil.copy(STORED / f"format-{version}-{name}.db", path)
    study = Study.open(path)
    result, history = study.result, study.history
    assert repr(study.space) == expected["space"]
    assert {key: np.asarray(getattr(result, key)).tolist() for key in expected["result"]} == expected[
        "result"
    ]
    assert {key: repr(history[key].tolist()) for key in expected["history"]} == expected["history"]
    assert study.pending.ids.tolist() == expected["pending"]
    assert list(map(str, study.revisions)) == expected.get("revisions", [])
    for candidate, residuals in expected.get("residuals", {}).items():
        assert study.residuals(int(candidate)).tolist() == residuals

    variant = expected["variant"] if name == "mixed" else DE(**expected["variant"])
    goal = {name: getattr(study, name) for name in ("maximize", "n_objectives", "noisy")}
    study = Study(path, study.space, variant, budget=40, seed=7, **goal)
    for batch in (study.pending, study.ask(40)):
        study.tell(batch, [(result.fun, result.constraints)] * len(batch))
    assert (Study.open(path).done, study.result.nfev) == (True, 40)
