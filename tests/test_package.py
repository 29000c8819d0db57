"""The package as it ships: its wheel, its docstrings, and the README's example."""

import doctest
import importlib
import pkgutil
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import askde

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_file_of_the_package(tmp_path):
    for folder in ("askde", "adapters"):
        shutil.copytree(ROOT / folder, tmp_path / folder, True, shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("*/**/*") if path.is_file()}
    expected = {re.sub("^adapters/", "askde/adapters/", name) for name in files}
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.manual
def test_every_example_in_a_docstring_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [found.name for found in pkgutil.walk_packages(askde.__path__, "askde.")]
    results = {
        name: doctest.testmod(importlib.import_module(name)) for name in names if "__main__" not in name
    }
    assert [name for name, result in results.items() if result.failed] == []
    assert results["askde.optimizer"].attempted


@pytest.mark.manual
def test_the_lynx_hare_example_gets_within_one_percent(tmp_path):
    script = ROOT / "examples" / "lynx_hare.py"
    output = subprocess.run(
        [sys.executable, script], cwd=tmp_path, check=True, capture_output=True, text=True
    )
    assert 2.0186 < float(re.search(r"misfit (\S+)", output.stdout)[1]) < 1.01 * 2.01866
    assert re.search(r"^a = 0.540 \+- 0.0(59|60)$", output.stdout, re.MULTILINE)
    assert (tmp_path / "lynx_hare.png").read_bytes().startswith(b"\x89PNG")
