import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from askde.cli import _parser

COMMANDS = ["init", "check", "run", "ask", "tell", "status", "export", "report"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_the_command_accepts(askde, command):
    code, out, _ = askde(command, "--help")
    assert code == 0
    assert _parser().parse_args(shlex.split(out.partition("example:")[2])[1:]).command == command


def test_wrong_arguments_exit_with_2_in_two_lines(askde):
    code, _, err = askde("ask", "study.toml", "-n", "many")
    assert (code, len(err.splitlines())) == (2, 2)


@pytest.mark.parametrize("command", ["check", "run", "ask", "status", "export", "report"])
def test_a_missing_study_file_is_one_line_that_names_what_notepad_saved(askde, command):
    Path("study.toml.txt").touch()
    assert askde(command, "study.toml") == (
        1,
        "",
        "askde: study.toml: no such file; did you mean study.toml.txt?\n",
    )


@pytest.mark.parametrize("command", ["status", "export", "report"])
def test_reading_a_study_that_has_not_begun_makes_no_record(askde, lab, command):
    code, _, err = askde(command, "study.toml")
    assert code == 1
    assert "there is no record at study.db yet" in err
    assert not Path("study.db").exists()


@pytest.mark.parametrize("command", ["ask", "status"])
def test_a_damaged_record_is_named_and_left_alone(askde, lab, command):
    Path("study.db").write_bytes(b"not a database" * 100)
    code, _, err = askde(command, "study.toml")
    assert (code, len(err.splitlines())) == (1, 1)
    assert Path("study.db").read_bytes() == b"not a database" * 100


def test_reading_the_arguments_loads_neither_a_database_nor_workers():
    script = (
        "import sys, askde.cli; askde.cli._parser(); print({'sqlite3', 'joblib', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
