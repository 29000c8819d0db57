import shutil

import pytest

from askde import Outcome, Study

BOX = [(0, 1)]


def test_notes_can_be_added_replaced_and_removed_and_other_handles_see_it(path):
    study = Study(path, BOX, "de", metadata={"a": 1, "b": 2, "nothing": None})
    other = Study.open(path, read_only=True)
    study.annotate({"a": None, "b": (3,), "c": "new"})
    assert other.metadata == {"b": [3], "nothing": None, "c": "new"}
    with pytest.raises(KeyError), study.transaction():
        study.annotate({"c": "undone"})
        raise KeyError
    assert study.metadata["c"] == "new"


def test_drift_names_the_parts_that_were_changed_removed_or_added(path):
    study = Study(path, BOX, "de")
    assert study.drift({"the command": "a"}) == []
    study.fingerprint = {"the command": "a", "in.txt": "b", "mesh": "c"}
    assert Study.open(path).drift({"the command": "a", "in.txt": "B", "env": "d"}) == [
        "in.txt",
        "mesh",
        "env",
    ]
    with pytest.raises(ValueError, match="fingerprint: expected a dict of names to texts"):
        study.fingerprint = {"the command": 1}


def study_with_folders(record, root):
    record.parent.mkdir(parents=True, exist_ok=True)
    (root / "1").mkdir(parents=True)  # the first was tidied away
    with Study(record, BOX, "de") as study:
        study.tell(
            study.ask(3), [Outcome(1, folder=folder) for folder in (root / "0", root / "1", "as/told")]
        )


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
@pytest.mark.parametrize(("record", "runs"), [("a.db", "a.runs"), ("a.db", "b/c"), ("records/a.db", "runs")])
def test_folders_follow_a_study_that_is_moved_or_copied(path, carry, record, runs):
    old, new = path.with_name("old"), path.with_name("far") / "new"
    study_with_folders(old / record, old / runs)
    assert Study.open(old / record).history["folder"][1] == str(old / runs / "1")
    carry(old, new)
    expected = [str(new / runs / "0"), str(new / runs / "1"), "as/told"]
    assert Study.open(new / record).history["folder"].tolist() == expected


def test_folders_elsewhere_are_not_taken_for_others_of_the_same_name(path):
    scratch, home = path.with_name("scratch"), path.with_name("home")
    study_with_folders(home / "a.db", scratch / "runs")
    (home / "runs" / "1").mkdir(parents=True)
    assert Study.open(home / "a.db").history["folder"][1] == str(scratch / "runs" / "1")
