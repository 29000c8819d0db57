import json
import math
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from askde import Choice, Integer, Outcome, Study
from askde.study import candidates

pd = pytest.importorskip("pandas")
SPACE = {"value": (0, 1), "n": Integer(1, 5), "layers": Choice([(8, 8), (4, 4)])}


def test_history_has_every_candidate_with_its_details(path):
    before = time.time()
    study = Study(path, SPACE, "de")
    batch = study.ask(5)
    details = Outcome(
        -math.inf, outputs={"error": math.inf}, folder="runs/3", started=1, finished=2.5, worker="w0"
    )
    study.tell([3, 0], [(details, [-1, 0]), Outcome(None, error="no mesh", outputs={"log": "NaN Infinity"})])
    study.add({"value": 0.25, "n": 2, "layers": (4, 4)}, 7.0, [math.inf, 0])
    study.tell(1, 4.5, [math.nan, 0])
    history = Study.open(path).history
    frame = pd.DataFrame(history)
    expected = {
        "id": [-3, 0, 1, 2, 3, 4],
        "kind": ["added"] + ["initial"] * 5,
        "status": ["done", "failed", "failed", "pending", "done", "pending"],
        "told_order": [2, 1, 3, -1, 0, -1],
        "value": [7.0, math.nan, math.nan, math.nan, -math.inf, math.nan],
        "feasible": [False, False, False, False, True, False],
        **{
            f"params.{name}": [x, *(p[name] for p in batch.params)]
            for name, x in zip(SPACE, (0.25, 2, (4, 4)), strict=True)
        },
        "constraints.0": [math.inf, math.nan, math.nan, math.nan, -1.0, math.nan],
        "outputs.error": [math.nan] * 4 + [math.inf, math.nan],
        "outputs.log": [None, "NaN Infinity", None, None, None, None],
        "error": [None, "no mesh", "A constraint is NaN; the value was 4.5.", None, None, None],
    }
    assert {name: repr(history[name].tolist()) for name in expected} == {
        k: repr(v) for k, v in expected.items()
    }
    assert frame.loc[4, ["folder", "worker", "started", "finished"]].tolist() == ["runs/3", "w0", 1, 2.5]
    assert before <= frame.asked[4] <= frame.told[4] <= time.time()


def test_an_empty_history_has_its_columns(path):
    frame = pd.DataFrame(Study(path, [(0, 1)] * 2, "de").history)
    assert len(frame) == 0
    assert {"id", "value", "x.0", "x.1"} <= set(frame)


def test_details_that_json_or_utf8_cannot_hold_never_cost_the_result(path):
    outputs = {"array": np.arange(2), 3: np.float32(0.5), "z": 1j, "name": "caf\udce9", "nan": math.nan}
    outputs["loop"] = outputs["again"] = outputs["and again"] = outputs
    study = Study(path, SPACE, "de")
    study.tell(
        study.ask(1),
        Outcome(1.0, outputs=outputs, error="caf\udce9\0!", folder=path, started="now", worker=3),
    )
    row = {name: column[0] for name, column in study.history.items()}
    assert [row[f"outputs.{name}"] for name in ("array", "3", "z", "name")] == [
        [0, 1],
        0.5,
        "1j",
        "caf\udce9",
    ]
    assert (row["value"], row["error"], row["folder"], row["worker"]) == (1, "caf\\udce9\0!", str(path), "3")


def test_the_tables_are_plain_sql_and_standard_json(path, sql):
    study = Study(path, SPACE, "de", budget=9, seed=4)
    batch = study.ask(2)
    study.tell(batch, [(Outcome(math.inf, outputs={"a": math.nan}), [-math.inf]), None])
    with closing(sqlite3.connect(path)) as connection:
        table = pd.read_sql("SELECT * FROM candidates", connection)
    assert table.status.tolist() == ["done", "failed"]
    assert [json.loads(x) for x in table.x] == batch.x.tolist()
    query = (
        "SELECT value, json_extract(constraints, '$[0]'), json_valid(outputs) FROM candidates WHERE id = 0"
    )
    assert sql(query) == [(math.inf, -math.inf, 1)]
    assert sql("SELECT name, type, low, high FROM variables")[1] == ("n", "integer", 1, 5)
    assert {("budget", "9"), ("seed", "4"), ("variant_name", '"de"')} <= set(sql("SELECT * FROM settings"))


def test_history_is_of_one_moment_though_the_run_goes_on_between_its_reads(path, monkeypatch):
    writer, reader = Study(path, SPACE, "de"), Study.open(path)
    writer.tell(writer.ask(7)[:3], [1, 2, 3])
    read = candidates.read

    def read_after_more_results(*arguments):
        monkeypatch.setattr(candidates, "read", read)
        writer.tell(writer.pending, [4, 5, 6, 7])
        writer.ask(2)
        return read(*arguments)

    reader.result  # noqa: B018 (it catches up)
    monkeypatch.setattr(candidates, "_ROWS_A_READ", 2)
    monkeypatch.setattr(candidates, "read", read_after_more_results)
    assert reader.history["status"].tolist() == ["done"] * 3 + ["pending"] * 4
    assert reader.history["status"].tolist() == ["done"] * 7 + ["pending"] * 2
