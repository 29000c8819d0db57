from pathlib import Path

import pytest

from askde import Choice, Integer, Real, studyfile
from askde.variants import DE

FILE = Path("study.toml")


def test_a_file_gives_the_space_the_variant_and_the_objective(lab):
    file = studyfile.load(FILE)
    solvent = Choice(["water", "éther, dry", "=oil"])
    assert file.variables == {"Temp °C": Real(20, 2000), "stages": Integer(1, 4), "solvent": solvent}
    assert (file.variant, file.budget, file.seed, file.db) == (DE(pop_size=6), 12, 1, Path("study.db"))
    assert str(file.objective) == "maximize yield with cost max 1500"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_from_notepad_gives_the_clean_files_study(lab, encoding):
    clean = studyfile.load(FILE)
    FILE.write_bytes(FILE.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert studyfile.load(FILE) == clean


def test_a_stray_byte_in_a_comment_does_not_change_the_names(lab):
    clean = studyfile.load(FILE)
    FILE.write_bytes(FILE.read_bytes() + b"# 5 \xb5m\n")
    assert studyfile.load(FILE) == clean


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgte", "study: unknown key 'budgte'; did you mean 'budget'?"),
        ("pop_size", "popsize", "did you mean 'pop_size'?"),
        ("pop_size = 6", "CR = 7", "study: CR: expected a number from 0 to 1, got 7"),
        ('"de"', '"lshad"', "did you mean 'lshade'?"),
        ("workers = 2", "workers = 100000", "study.workers: expected at most 1024"),
        ("[simulator]", "[simulater]", "did you mean 'simulator'?"),
        ("templates", "template", "did you mean 'templates'?"),
        ("high = 9", "hihg = 9", "variables.x: unknown key 'hihg'; did you mean 'high'?"),
        (", high = 9", "", "variables.x: the key 'high' is missing"),
        ("low = 1", "low = 0, log = true", "variables.x: low: expected a positive bound"),
        ("low = 1", "low = 1, start = 20", "variables.x.start: expected a number within the bounds"),
        ('"bad"', '"good"', "a list of different texts"),
        ("x = {", "id = {", "the name 'id' is reserved"),
        ("g = {", "x = {", "'x' is the name of a variable too"),
        ("minimize", "minimise", "did you mean 'minimize'?"),
        ('minimize = "f"', 'minimize = "F"', "'F' is not an output; did you mean 'f'?"),
        ('minimize = "f"', 'minimize = "f"\nmaximize = "g"', "'gde3' for several objectives\n"),
        ('minimize = "f"', "", "either 'minimize' or 'maximize'"),
        ("{{mode}}", "{{mdoe}}", "unknown name 'mdoe' in {{mdoe}}; did you mean 'mode'?"),
        ("{{mode}}", "good", "the variable 'mode' is used nowhere"),
        ('["sh",', '["printff",', "the program 'printff' was not found on PATH; did you mean 'printf'?"),
        ('["sh",', '["C:\\sim\\sh",', "put text with backslashes in single quotes"),
        ('"de"', "\u201cde\u201d", "use straight quotes"),
        ("high = 9", "high = 9k", "line 10, column 24); write a number without a unit"),
        ("low = 1", "low = .5", "write a number as 0.5"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(askde, simulated, edit, command, old, new, message):
    edit(old, new)
    code, _, err = askde(command, FILE)
    assert code == 1
    assert message in err
    assert len(err.splitlines()) <= 2
    assert sorted(path.name for path in Path().iterdir()) == ["solve.sh", "study.toml"]


def test_a_file_past_the_size_limit_is_refused(askde):
    with FILE.open("wb") as file:
        file.truncate(10**10)
    assert "limit of 2 MB" in askde("check", FILE).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max = 1500", "max = 1400", "its objective is to maximize yield with cost max 1500, not"),
        ('"yield"', '"purity"', "not to maximize purity"),
        ("high = 2000", "high = 3000", "Temp °C"),
    ],
)
def test_a_record_is_not_continued_with_another_problem(askde, lab, edit, exported, old, new, message):
    askde("ask", FILE)
    edit(old, new)
    for command in ("check", "ask"):
        code, _, err = askde(command, FILE)
        assert code == 1
        assert message in err
    assert len(exported()) == 1
    assert askde("ask", FILE, "--db", "other.db").code == 0


def test_start_values_are_the_first_candidate(askde, simulated, edit):
    edit("low = 1", "low = 1, start = 2.5")
    edit("choices", 'start = "bad", choices')
    assert askde("ask", FILE, "-n", 1).out == "id,x,mode,f,g\n0,2.5,bad,,\n"
