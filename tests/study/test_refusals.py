import dataclasses
import math
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from askde import VARIANTS, Choice, Integer, Real, Study
from askde.study import definition
from askde.variants import DE

SPACE = {"a": (1, 2), "n": Integer(0, 9), "c": Choice([1, 2])}
ARGUMENTS = {"space": SPACE, "variant": "de", "budget": 500, "seed": 1}


def files(path):
    return {file.name: file.read_bytes() for file in path.parent.iterdir() if not file.name.endswith("-shm")}


def assert_refused_untouched(path, message):
    before = files(path)
    for opening in (lambda: Study.open(path), lambda: Study(path, **ARGUMENTS | {"budget": 900})):
        with pytest.raises(ValueError, match=message) as caught:
            opening()
        assert str(path) in str(caught.value)
    assert files(path) == before


@pytest.fixture
def stored(path, advance):
    with Study(path, **ARGUMENTS) as study:
        advance(study, 2, 100)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"space": SPACE | {"a": (1, 3)}},
            "space['a']: the study has Real(low=1.0, high=2.0, log=False), got Real(low=1.0, high=3.0",
        ),
        ({"space": SPACE | {"a": Real(1, 2, log=True)}}, "log=True"),
        ({"space": SPACE | {"n": (0, 9)}}, "space['n']: the study has Integer"),
        ({"space": SPACE | {"c": Choice([True, 2])}}, "got Choice(options=(True, 2))"),
        ({"space": SPACE | {"b": (0, 1)}}, "space['b'] is not in the study"),
        ({"space": {"a": (1, 2), "c": SPACE["c"]}}, ": space['n'] is missing. "),
        ({"space": dict(reversed(SPACE.items()))}, "the order ['a', 'n', 'c'], got ['c', 'n', 'a']"),
        ({"space": list(SPACE.values())}, "have names, got no names"),
        ({"space": dict.fromkeys("uvwxyz", (0, 1))}, "and 4 more"),
        ({"variant": "ode"}, "variant: the study has 'de', got 'ode'"),
        ({"variant": DE(F=0.6)}, "variant: the study has F=0.5, got 0.6"),
        ({"seed": 0}, "seed: the study has 1, got 0"),
        ({"maximize": True}, "maximize: the study has False, got True"),
        ({"x0": [1, 1, 1]}, "x0: the study began with no start points"),
    ],
)
def test_another_study_is_refused_by_its_difference(path, change, message):
    Study(path, **ARGUMENTS).close()
    before = files(path)
    with pytest.raises(ValueError, match=re.escape(message)):
        Study(path, **ARGUMENTS | {"budget": 900} | change)
    assert files(path) == before


def test_another_number_of_unnamed_variables_is_named(path):
    Study(path, [(0, 1)] * 2, "de")
    with pytest.raises(ValueError, match="has 2 variables, got 3"):
        Study(path, [(0, 1)] * 3, "de")


@pytest.mark.parametrize("name", VARIANTS)
def test_the_same_study_in_other_words_is_accepted(path, name):
    Study(path, [(0, 1)] * 2, name, budget=10, x0=[0, 1])
    assert (
        Study(path, np.array([[0.0, 1.0]] * 2), VARIANTS[name], x0=np.array([[0.0, 1.0]])).variant
        == VARIANTS[name]
    )


def test_a_setting_that_a_later_release_adds_takes_its_default(path, stored, monkeypatch):
    later = dataclasses.make_dataclass("DE", [("novelty", int, 3)], bases=(DE,), frozen=True)
    monkeypatch.setitem(definition._VARIANT_TYPES, "DE", later)
    assert Study(path, **ARGUMENTS | {"variant": later()}).variant.novelty == 3


def test_a_name_still_opens_its_study_when_a_later_release_changes_its_defaults(path, sql):
    Study(path, **ARGUMENTS)
    sql("UPDATE settings SET value = json_set(value, '$.F', 0.7) WHERE name = 'variant_settings'")
    assert Study(path, **ARGUMENTS).variant.F == 0.7


def test_options_come_back_with_their_types(path):
    options = [
        None,
        True,
        1,
        1.0,
        "1",
        math.inf,
        2**70,
        (64, (1, 2)),
        [64],
        {"tuple": 1, 2: (3,)},
        "Infinity",
    ]
    Study(path, {"c": Choice([*options, np.int64(5), np.str_("s")])}, "de")
    assert repr(Study.open(path).space["c"].options) == repr((*options, 5, "s"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"space": {"f": Choice([abs, min])}}, r"space\['f'\]: expected options that a study can store.*abs"),
        ({"space": {"f": Choice([1, math.nan])}}, "other than NaN"),
        ({"variant": type("Mine", (DE,), {})()}, "one of askde's own"),
        ({"variant": "lshade", "budget": None}, "budget: expected"),
        ({"metadata": "notes"}, "metadata: expected a dict"),
        ({"x0": [0, 0, 0]}, "within the bounds"),
    ],
)
def test_bad_arguments_leave_no_file(path, change, message):
    with pytest.raises(ValueError, match=message):
        Study(path, **ARGUMENTS | change)
    assert not files(path)


def test_a_path_that_cannot_be_a_study_is_explained(path):
    with pytest.raises(FileNotFoundError, match="no such study"):
        Study.open(path)
    with pytest.raises(FileNotFoundError, match=r"folder .* does not exist"):
        Study(path / "run.db", SPACE)
    with pytest.raises(IsADirectoryError, match="got a folder"):
        Study(path.parent, SPACE)
    for other in (SPACE, "", ":memory:"):
        with pytest.raises(ValueError, match="path: expected the name of a file"):
            Study(other, SPACE)
    assert not files(path)


def test_an_empty_file_is_no_study_but_can_become_one(path):
    path.touch()
    with pytest.raises(ValueError, match="got an empty file"):
        Study.open(path)
    assert len(Study(path, **ARGUMENTS).ask(2)) == 2


@pytest.mark.parametrize("content", [b"\n", b"id,value\n1,2\n", bytes(8192)])
def test_a_file_that_is_no_database_is_refused(path, content):
    path.write_bytes(content)
    assert_refused_untouched(path, "expected an askde study")


@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
def test_another_programs_database_is_refused(path, sql, mode):
    sql(f"PRAGMA journal_mode = {mode}")
    sql("CREATE TABLE settings (name, value)")
    assert_refused_untouched(path, "another program's database")


def test_another_programs_write_ahead_log_is_left_as_its_crash_left_it(path):
    with closing(sqlite3.connect(path.with_name("live"))) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (a)")
        shutil.copy(path.with_name("live"), path), shutil.copy(path.with_name("live-wal"), f"{path}-wal")
    assert_refused_untouched(path, "another program's database")


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 3", "format version 3, and this askde reads up to 2; upgrade"),
        ("UPDATE settings SET value = '\"Next\"' WHERE name = 'variant_type'", "the variant Next.*upgrade"),
        (
            "UPDATE settings SET value = '{\"G\":1}' WHERE name = 'variant_settings'",
            "setting G of DE.*upgrade",
        ),
        ("DROP TABLE snapshot", "damaged.*no such table"),
        ("ALTER TABLE candidates RENAME error TO e", "damaged.*no such column"),
        ("DELETE FROM settings WHERE name = 'seed'", "damaged.*seed"),
        ("DELETE FROM variables", "damaged"),
        ("DELETE FROM steps", "damaged.*steps"),
        ("UPDATE candidates SET x = '[1,' WHERE id = 3", "damaged.*JSON"),
        ("UPDATE candidates SET x = '[7,1,1]' WHERE id = 3", "damaged.*not in the space"),
        ("UPDATE candidates SET value = 'high' WHERE id = 3", "damaged.*high"),
    ],
)
def test_a_newer_or_mangled_study_is_refused(path, stored, sql, statement, message):
    sql(statement)
    assert_refused_untouched(path, message)


def test_a_file_cut_short_or_with_any_page_overwritten_is_refused(path, stored, sql):
    sql("DELETE FROM snapshot"), sql("VACUUM")  # state is only a shortcut, and has a checksum of its own
    whole = path.read_bytes()
    cut = [whole[:size] for size in (50, 4096, len(whole) // 2, len(whole) - 4096, len(whole) - 1)]
    pages = [whole[:at] + bytes(4096) + whole[at + 4096 :] for at in range(0, len(whole), 4096)]
    for content in cut + pages:
        path.write_bytes(content)
        assert_refused_untouched(path, "damaged")


@pytest.mark.usefixtures("may_fall_back")
def test_a_flipped_bit_never_gives_an_obscure_error(path):
    whole = (Path(__file__).parent / "stored" / "format-1-box.db").read_bytes()
    rng, refusals = np.random.default_rng(0), 0
    for at in rng.choice(np.flatnonzero(list(whole)), 80):
        path.write_bytes(content := whole[:at] + bytes([whole[at] ^ 1 << rng.integers(8)]) + whole[at + 1 :])
        try:
            with Study.open(path) as study:
                assert len(study.history["id"]) <= 14
        except ValueError as error:
            assert re.match(f"{re.escape(str(path))}.*(damaged|expected an askde study|upgrade)", str(error))
            refusals += 1
        assert path.read_bytes() == content
    assert refusals > 20


def test_a_file_that_is_deleted_in_mid_run_is_noticed(path):
    study = Study(path, **ARGUMENTS)
    path.unlink()
    with pytest.raises(OSError, match="moved or deleted"):
        study.ask()
    Study(path, **ARGUMENTS).close()
    with pytest.raises(OSError, match="moved or deleted"):
        study.ask()
