import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from askde import Study
from askde.cli import main

LAB = """
[study]
budget = 12
seed = 1
variant = "de"
pop_size = 6

[variables]
"Temp °C" = { low = 20, high = 2000 }
stages = { low = 1, high = 4, integer = true }
solvent = { choices = ["water", "éther, dry", "=oil"] }

[objective]
maximize = "yield"
constraints = { cost = { max = 1500 } }
"""

# A shell script starts far sooner than Python does.
SIMULATED = """
[study]
budget = 12
workers = 2
seed = 1
variant = "de"
pop_size = 6

[variables]
x = { low = 1, high = 9 }
mode = { choices = ["good", "bad"] }

[simulator]
command = ["sh", "solve.sh", "{{mode}}"]
templates = ["solve.sh"]

[outputs]
f = { pattern = 'f = (\\S+)' }
g = { pattern = 'g = (\\S+)' }

[objective]
minimize = "f"
"""
SOLVE = """[ "$1" = good ] || { echo "no mesh for {{x}}" >&2; exit 2; }
echo f = {{x}} g = 1.5D+01
"""


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def askde(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main(list(map(str, arguments)))
        return Finished(code, *capsys.readouterr())

    return run


@pytest.fixture
def exported(askde):
    return lambda study="study.toml": json.loads(askde("export", study, "--format", "json").out)


@pytest.fixture
def edit(askde):
    """Replaces a piece of a file."""

    def replace(old, new, name="study.toml"):
        text = Path(name).read_text(encoding="utf-8")
        assert old in text
        Path(name).write_text(text.replace(old, new), encoding="utf-8")

    return replace


@pytest.fixture
def lab(askde):
    """study.toml, with no simulator."""
    Path("study.toml").write_text(LAB, encoding="utf-8")


@pytest.fixture
def simulated(askde):
    """study.toml, with a simulator that gives f = x, or fails."""
    Path("study.toml").write_text(SIMULATED)
    Path("solve.sh").write_text(SOLVE)


@pytest.fixture
def start_run(askde):
    """Starts `askde run` as a process, and returns it once `ready(study)` holds."""
    processes = []

    def start(ready, *arguments, **streams):
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, **streams}
        command = [sys.executable, "-m", "askde", "run", "study.toml", *arguments]
        processes.append(process := subprocess.Popen(command, text=True, **streams))
        deadline = time.monotonic() + 300
        while not (Path("study.db").exists() and Path("study.db").stat().st_size):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.02)
        with Study.open("study.db", read_only=True) as study:
            while not ready(study):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.02)
        return process

    yield start
    for process in processes:
        with process:
            process.kill()
