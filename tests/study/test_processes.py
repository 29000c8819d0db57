import json
import sqlite3
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from askde import DEOptimizer, Study
from askde.study import database
from askde.variants import DE

BOX = [(-5, 5)] * 3
SMALL = DE(pop_size=8)

WORKER = """
    import json, sys, warnings
    from askde import Study
    from askde.study import replica
    from askde.variants import DE

    warnings.simplefilter("error")
    replica.LONGEST_REPLAY = 0.01
    print(flush=True), input()
    told = {}
    with Study(sys.argv[1], [(-5, 5)] * 3, DE(pop_size=8), budget=150) as study:
        batch = study.ask(2)
        print(flush=True), input()
        while batch:
            study.tell(batch, (batch.x**2).sum(axis=1))
            told |= zip(batch.ids.tolist(), batch.x[:, 0].tolist())
            batch = study.ask(2)
    print(json.dumps(list(told.items())))
"""


def test_processes_create_and_share_one_study_with_no_id_given_twice(path, python, sql):
    workers = [python(WORKER, path) for _ in range(3)]
    for _ in range(2):  # all start together, and all have candidates out before any tells
        assert [worker.stdout.readline() for worker in workers] == ["\n"] * 3
        for worker in workers:
            print(file=worker.stdin, flush=True)
    told = sorted(pair for worker in workers for pair in json.loads(worker.communicate()[0]))
    study = Study.open(path)
    assert told == [[i, x] for i, x in enumerate(study.history["x.0"])]
    assert (len(told), study.done) == (150, True)
    sql("DELETE FROM snapshot")  # a replay checks that together they ran one search
    assert Study.open(path).result.fun == study.result.fun == study.history["value"].min()


def test_two_handles_that_take_turns_run_one_search(path, advance):
    first, second = Study(path, BOX, SMALL, seed=0), Study.open(path)
    points = [advance(study, 1, 3) for study in (first, second) * 5]
    assert np.array_equal(np.concatenate(points), advance(DEOptimizer(BOX, SMALL, seed=0), 10, 3))
    batch = first.ask(1)
    second.tell(batch, 1.0)
    with pytest.raises(ValueError, match="already told"):
        first.tell(batch, 2.0)


def test_a_process_that_is_killed_while_it_holds_the_lock_leaves_none(path, python):
    study = Study(path, BOX, SMALL)
    script = """
        import sys
        from askde import Study

        study = Study.open(sys.argv[1])
        study.ask(2)
        with study.transaction():
            study.ask(5)
            print(flush=True), input()
    """
    holder = python(script, path)
    holder.stdout.readline()
    assert len(study.pending) == 2  # readers do not wait for it
    threading.Timer(0.05, holder.kill).start()
    assert study.ask(1).ids.tolist() == [2]


def test_threads_share_one_study(path, advance):
    study = Study(path, BOX, SMALL)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: advance(study, 10, 2), range(4)))
    assert Study.open(path).result.nfev == 80


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_forked_child_uses_and_closes_a_study_without_harming_its_parent(path, python):
    script = """
        import os, sys
        from askde import Study

        study = Study(sys.argv[1], [(0, 1)], "de")
        child = os.fork()
        for _ in range(20):
            study.tell(study.ask(1), 1.0)
        if not child:
            sys.exit(study.close())
        os.wait()
        with study.transaction():
            study.tell(study.ask(1), 0.5)
            if not os.fork():
                sys.exit()
            os.wait()
    """
    assert python(script, path).wait() == 0
    result = Study.open(path).result
    assert (result.nfev, result.fun) == (41, 0.5)


def test_a_lock_that_is_never_released_is_reported_and_the_call_can_be_repeated(path, monkeypatch):
    study = Study(path, BOX, SMALL)
    batch = study.ask(1)
    monkeypatch.setattr(database, "WARN_AFTER", -1)
    monkeypatch.setattr(database, "GIVE_UP_AFTER", 0.2)
    with closing(sqlite3.connect(path)) as browser:
        browser.execute("BEGIN").execute("SELECT * FROM candidates").fetchall()
        with pytest.warns(RuntimeWarning, match="waiting"), pytest.raises(TimeoutError, match="locked"):
            study.tell(batch, 1.0)
    study.tell(batch, 2.0)
    assert Study.open(path).result.fun == 2.0
