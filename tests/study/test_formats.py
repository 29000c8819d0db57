import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from askde import Study

STORED = Path(__file__).parent / "stored"
pytestmark = pytest.mark.usefixtures("may_fall_back")


@pytest.fixture
def format_1(path):
    shutil.copy(STORED / "format-1-mixed.db", path)
    return contents(path)


def contents(path):
    with Study.open(path, read_only=True) as study:
        history = {name: column.tolist() for name, column in study.history.items()}
        return repr((history, study.result, study.pending.ids, study.space, study.metadata, study.revisions))


def test_format_1_is_not_written_to_by_reading_or_by_a_refused_call(path, format_1):
    before = path.read_bytes()
    with Study.open(path) as study:
        assert (study.fingerprint, study.residuals(0)) == ({}, None)
        assert study.revise(variant="ode", dry_run=True).counted
        with pytest.raises(ValueError, match="999"):
            study.tell(999, 1.0)
        assert len(study.history["id"])
    assert path.read_bytes() == before == (STORED / "format-1-mixed.db").read_bytes()


def test_the_first_change_upgrades_format_1_whole_and_a_reader_follows(path, format_1, sql):
    reader, study = Study.open(path, read_only=True), Study.open(path)
    study.annotate({})
    assert (sql("PRAGMA user_version"), contents(path)) == ([(2,)], format_1)
    best = reader.result.id
    study.forget(best)
    assert reader.history["aside"][reader.history["id"] == best].tolist() == ["forgotten"]
    assert reader.result.id != best


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and fork")
def test_a_kill_at_any_moment_of_an_upgrade_and_a_revision_leaves_format_1(path, format_1, python):
    script = """
        import os, resource, signal, sys, warnings
        from askde import Study

        warnings.simplefilter("ignore")
        for line in sys.stdin:
            if not (worker := os.fork()):
                study, left = Study.open(sys.argv[1]), iter(range(int(line), -1, -1))

                def count(statement):
                    if statement == "COMMIT":  # the file can grow by one page only, so this dies halfway
                        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
                        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                        resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1]) + 4096,) * 2)
                    elif not next(left):
                        os.kill(os.getpid(), signal.SIGKILL)

                study._access.replica.database._connection.set_trace_callback(count)
                study.revise(variant="ode")
                os._exit(0)
            print(os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1]), flush=True)
    """
    killer, original, endings = python(script, path), path.read_bytes(), []
    while set(endings) <= {-signal.SIGKILL}:
        print(13 * len(endings), file=killer.stdin, flush=True)
        endings.append(int(killer.stdout.readline()))
        half_written = path.read_bytes() != original
        assert (contents(path), path.read_bytes()) == (format_1, original)
    assert (len(endings) > 5, endings[-1], half_written) == (True, -signal.SIGXFSZ, True)


@pytest.mark.parametrize("version", [1, 2])
def test_a_study_that_is_restored_from_an_sql_dump_opens_and_goes_on(path, sql, version):
    original = shutil.copy(STORED / f"format-{version}-box.db", path.with_name("original.db"))
    with closing(sqlite3.connect(original)) as source, closing(sqlite3.connect(path)) as target:
        target.executescript("\n".join(source.iterdump()))
    assert contents(path) == contents(original)
    assert np.array_equal(Study.open(path).ask(2).x, Study.open(original).ask(2).x)
    assert sql("PRAGMA user_version") + sql("PRAGMA application_id") == [(2,), (1634954084,)]


def test_a_dump_of_a_later_format_is_refused(path, sql):
    Study(path, [(0, 1)]).close()
    sql("PRAGMA application_id = 0"), sql("UPDATE settings SET value = 3 WHERE name = 'format'")
    with pytest.raises(ValueError, match="format version 3"):
        Study.open(path)
