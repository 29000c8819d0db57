import json
import re
import shutil
from pathlib import Path

import pytest

BEAM = """
[study]
budget = 40
seed = 1
[variables]
a = { low = 1, high = 4 }
b = { low = 1, high = 5 }
[simulator]
command = ["awk", "-f", "model.awk"]
templates = ["model.awk"]
[outputs]
mass = { pattern = 'mass (\\S+)' }
stress = { pattern = 'stress (\\S+)' }
sag = { pattern = 'sag (\\S+)' }
[objective]
minimize = "mass"
constraints = { stress = { max = 10 }, sag = { max = 5 } }
"""
MODEL = 'BEGIN { a = {{a}}; b = {{b}}; print "mass", a + 2 * b, "stress", 100 / (a * b), "sag", 10 / b }\n'


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    from askde.cli import main

    folder = tmp_path_factory.mktemp("beam")
    (folder / "study.toml").write_text(BEAM)
    (folder / "model.awk").write_text(MODEL)
    assert main(["run", "--report", str(folder / "study.toml"), "-q"]) == 0
    return folder


@pytest.fixture
def beam(askde, finished):
    """A copy of a finished run, in which the stress and the upper bound of a bind."""
    shutil.copytree(finished, ".", dirs_exist_ok=True)


def status(askde):
    return json.loads(askde("status", "study.toml", "--json").out)


def test_status_names_what_binds_and_the_folder_where_the_study_is_now(askde, beam):
    _, out, err = askde("status", "study.toml")
    binding = out.partition("What binds:")[2]
    assert ("stress max 10" in binding, "at its upper bound, 4" in binding, "sag" in binding) == (
        True,
        True,
        False,
    )
    assert [(each["name"], each["side"]) for each in status(askde)["best"]["binds"]] == [
        ("stress", "max"),
        ("a", "high"),
    ]
    assert Path(re.search("Folder: (.+)", out)[1]).is_relative_to(Path.cwd())
    assert err == ""


def test_a_run_leaves_the_page_that_report_writes(askde, beam, finished):
    page = Path("study.html").read_text()
    assert page == askde("report", finished / "study.toml", "-o", "-").out
    assert "The best is up against stress max 10 and the upper bound of a." in page


def test_status_report_and_export_go_by_the_limits_that_the_file_has_now(askde, beam, edit, exported):
    record = Path("study.db").read_bytes()
    edit("max = 10", "max = 8")
    lightest = min(row["mass"] for row in exported() if row["stress"] <= 8 and row["sag"] <= 5)
    assert status(askde)["best"]["value"] == lightest
    assert all(row["feasible"] == (row["stress"] <= 8 and row["sag"] <= 5) for row in exported())
    _, page, err = askde("report", "study.toml", "-o", "-")
    assert ("stress max 8" in page, "askde revise" in page, "askde revise" in err) == (True, True, True)
    edit("max = 8", "max = 1")
    assert "max 1: NOT met" in askde("status", "study.toml").out
    assert Path("study.db").read_bytes() == record


def test_a_study_file_in_the_middle_of_an_edit_does_not_stand_in_the_way(askde, beam, edit):
    before = askde("status", "study.toml").out
    edit("max = 10", "max =")
    code, out, err = askde("status", "study.toml")
    assert (code, out, "cannot be read" in err) == (0, before, True)


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("model.awk", "2 * b", "3 * b", "model.awk"),
        ("study.toml", '"-f"', '"-v", "z=1", "-f"', "command"),
        ("study.toml", "'sag (", "'sag +(", "sag"),
    ],
)
def test_a_changed_simulator_is_named_by_every_run_and_by_status(askde, beam, edit, name, old, new, named):
    edit(old, new, name)
    for command in (["run", "-q"], ["run", "-q"], ["status"]):
        code, _, err = askde(*command, "study.toml")
        assert (code, err.startswith("askde: warning:"), named in err) == (0, True, True)


@pytest.mark.parametrize("command", ["run", "ask"])
@pytest.mark.parametrize(
    ("old", "new"), [("max = 10", "max = 8"), ("high = 4", "high = 6"), ("high = 4", "high = 6, start = 9")]
)
def test_a_refused_command_changes_nothing_and_speaks_of_the_file(askde, beam, edit, command, old, new):
    edit("budget = 40", "budget = 90")
    edit(old, new)
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    code, _, err = askde(command, "study.toml")
    assert code == 1
    assert not re.search(r"space\b|x0|\['|Real\(", err)
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before
