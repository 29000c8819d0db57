import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import askde
from askde import DEOptimizer, Study
from askde.study import replica
from askde.variants import DE

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and fork")
BOX = [(-5, 5)] * 3
SMALL = DE(pop_size=6)

# Forks a worker for each line of input, so that a kill does not cost a start of Python.
KILLER = """
    import os, signal, sys, time
    from askde import Study
    from askde.study import replica
    from askde.variants import DE

    replica.LONGEST_REPLAY = 0.002
    for line in sys.stdin:
        rounds, delay = line.split()
        progress, signal_progress = os.pipe()
        if not (worker := os.fork()):
            os.write(signal_progress, b".")
            study = Study(sys.argv[1], [(-5, 5)] * 3, DE(pop_size=6), seed=0)
            while True:
                os.write(signal_progress, b".")
                (candidate,) = study.pending or study.ask(1)
                os.write(1, b"asked %d\\n" % candidate.id)
                study.tell(candidate, (candidate.x**2).sum())
                os.write(1, b"told %d\\n" % candidate.id)
        os.close(signal_progress)
        for _ in range(int(rounds) + 1):
            os.read(progress, 1)
        time.sleep(float(delay))
        os.kill(worker, signal.SIGKILL)
        os.write(1, b"ended %d\\n" % os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1]))
"""


def test_after_sigkill_at_any_moment_nothing_is_lost_and_the_run_is_the_same(path, python, advance):
    killer, rng = python(KILLER, path), np.random.default_rng(0)
    reported = {"asked": [], "told": []}
    for kills in range(30):
        rounds = 0 if kills < 10 else rng.integers(1, 5)  # the first kills fall on creating and opening
        print(rounds, rng.random() * (0.003 if rounds else 0.015), file=killer.stdin, flush=True)
        while (words := killer.stdout.readline().split())[0] != "ended":
            reported[words[0]].append(int(words[1]))
        assert int(words[1]) == -signal.SIGKILL
        if reported["asked"] and kills % 2:  # otherwise the next worker is the one to clean up
            with Study.open(path, read_only=True) as study:
                history, pending = study.history, study.pending.ids
            told = history["id"][history["status"] == "done"]
            assert set(reported["told"]) <= set(told)
            assert set(reported["asked"]) <= {*told, *pending}
    assert len(set(reported["told"])) == len(reported["told"]) >= 20
    history = Study.open(path).history
    points = np.column_stack([history[f"x.{i}"] for i in range(3)])
    assert np.array_equal(points, advance(DEOptimizer(BOX, SMALL, seed=0), len(points), 1))


def test_a_writer_that_dies_with_its_commit_half_written_is_rolled_back_by_a_reader(path, python, advance):
    with Study(path, BOX, SMALL, seed=0) as study:
        advance(study, 1, 400)
    before = path.read_bytes()
    script = """
        import os, resource, signal, sys
        from askde import Study

        study = Study.open(sys.argv[1])
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1]) + 5000,) * 2)
        study.ask(1000)
    """
    assert python(script, path).wait() == -signal.SIGXFSZ
    assert path.read_bytes()[: len(before)] != before
    assert len(Study.open(path, read_only=True).history["id"]) == 400
    assert path.read_bytes() == before


def interrupted_at(place, call):
    """Raise KeyboardInterrupt at the first visit to `place`. Returns all the places visited."""
    root, places = str(Path(askde.__file__).parent), {}

    def trace(frame, event, _):
        file = frame.f_code.co_filename
        if not file.startswith((f"{root}/study/", f"{root}/optimizer")) or file.endswith("state.py"):
            return None
        here = file, frame.f_lineno
        places[here] = None
        if here == place:
            raise KeyboardInterrupt
        return trace

    tracer = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        pass
    finally:
        sys.settrace(tracer)
    return list(places)


@pytest.mark.parametrize("method", ["ask", "tell"])
def test_ctrl_c_on_any_line_leaves_the_call_whole_or_undone_in_memory_and_file(
    path, monkeypatch, sql, method
):
    monkeypatch.setattr(replica, "LONGEST_REPLAY", 0)
    study, twin = Study(path, BOX, SMALL, seed=0), DEOptimizer(BOX, SMALL, seed=0)
    outcomes = []

    def cycle(place):
        study._access.replica._saving_time = 0  # so that every call takes a snapshot
        places, expected = [], twin.ask(1)
        value = float(expected.x.sum())
        if method == "ask":
            places = interrupted_at(place, lambda: study.ask(1))
            outcomes.append(len(study.pending))
        if not study.pending:
            study.ask(1)
        assert np.array_equal(study.pending.x, expected.x)
        if method == "tell":
            study._access.replica._saving_time = 0
            places = interrupted_at(place, lambda: study.tell(expected, value))
            outcomes.append(len(study.pending))
        if study.pending:
            study.tell(expected, value)
        twin.tell(expected, value)
        return places

    for place in cycle(None):
        cycle(place)
    assert min(outcomes.count(0), outcomes.count(1)) > 20
    assert sql("SELECT count(*), count(value) FROM candidates") == [(len(outcomes),) * 2]
    assert repr(Study.open(path).result) == repr(study.result) == repr(twin.result)


FILLER = """
    import json, os, resource, sys
    import numpy as np
    from askde import DEOptimizer, Outcome, Study

    path, how = sys.argv[1:]
    study, twin = Study(path, [(-5, 5)] * 3, "de", seed=0), DEOptimizer([(-5, 5)] * 3, "de", seed=0)
    batch = study.ask(120)
    twin.ask(120)
    values = [Outcome(value, outputs={"log": "." * 2000}) for value in batch.x.sum(axis=1)]
    size, limits, errors = os.path.getsize(path), resource.getrlimit(resource.RLIMIT_FSIZE), []
    before = open(path, "rb").read()
    if how == "limit":
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    else:
        try:
            with open(path + ".ballast", "wb", buffering=0) as ballast:
                while ballast.write(bytes(4096)):
                    pass
        except OSError:
            pass

    def in_a_transaction():
        with study.transaction():
            study.tell(batch, values)

    for call in (
        lambda: study.ask(500),
        lambda: study.tell(batch, values),
        lambda: study.add(batch.x, values),
        in_a_transaction,
    ):
        try:
            call()
        except OSError as error:
            errors.append(str(error))
        assert (len(study.pending), study.result.x, len(study.history["id"])) == (120, None, 120)
        assert open(path, "rb").read() == before

    resource.setrlimit(resource.RLIMIT_FSIZE, limits) if how == "limit" else os.remove(path + ".ballast")
    study.tell(batch, values), twin.tell(batch, values)
    assert np.array_equal(study.ask(200).x, twin.ask(200).x)
    print(json.dumps(errors))
"""


def test_a_full_disk_raises_and_leaves_the_study_as_it_was(path, python):
    mount = 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"'
    private_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, str(path.parent)]
    if not shutil.which("unshare") or subprocess.run([*private_disk, "true"], capture_output=True).returncode:
        pytest.skip("this system does not let a process mount a small file system of its own")
    errors = json.loads(python(FILLER, path, "disk", prefix=private_disk).communicate()[0])
    assert ["[Errno 28]" in error and "the disk is full" in error for error in errors] == [True] * 4


def test_a_file_size_limit_raises_and_leaves_the_study_as_it_was(path, python):
    errors = json.loads(python(FILLER, path, "limit").communicate()[0])
    assert ["file size limit" in error for error in errors] == [True] * 4


def test_a_result_is_kept_when_there_is_no_room_for_the_search_state(path, monkeypatch, sql):
    study = Study(path, [(0, 1)] * 50, "de")
    candidate = study.ask(1)
    monkeypatch.setattr(replica, "LONGEST_REPLAY", 0)
    study._access.replica.database.run("PRAGMA max_page_count = 1")  # no more pages than it has
    study.tell(candidate, 1.5)
    study.close()
    assert sql("SELECT value, (SELECT count(*) FROM snapshot) FROM candidates") == [(1.5, 0)]
