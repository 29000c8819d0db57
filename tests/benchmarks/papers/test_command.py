import csv
import sys

import pytest

from askde.cli import main

SMALL = {
    "jumping-rate": "--functions f6 --variants ode ode-tvjr1 --runs 1",
    "initialization": "--functions beale --runs 2",
    "gno2de": "--functions step --variants gno2de --dimensions 2 --runs 1",
    "grouped": "--functions LM1 --dimensions 2 --pop-sizes 16 --runs 1",
    "parameter-study": "--functions F1 --dimensions 2 --pop-sizes 20 --F 0.5 --CR 0.9 --runs 1",
}


@pytest.fixture
def papers(tmp_path):
    return lambda words: main(["bench", "papers", *words.split(), "--jobs", "1", "--out", str(tmp_path)])


@pytest.mark.parametrize("name", SMALL)
def test_an_experiment_prints_and_writes_tables_and_plots(name, papers, tmp_path, capsys):
    if name == "parameter-study":
        pytest.importorskip("pygmo")
    assert papers(f"{name} {SMALL[name]}") == 0
    printed = capsys.readouterr().out
    assert "runs to do, about" in printed.splitlines()[0]
    assert "Runs behind each figure" in printed
    tables = {path.stem for path in tmp_path.glob(f"{name}-*.md")}
    assert len(tables) >= 2 and tables == {path.stem for path in tmp_path.glob("*.csv")}
    assert {path.read_bytes()[:4] for path in tmp_path.glob(f"{name}-*.png")} == {b"\x89PNG"}


def test_without_matplotlib_the_tables_still_come_and_near_the_papers(papers, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert papers("jumping-rate --functions exponential --variants de ode --runs 3") == 0
    assert "'plot' extra" in capsys.readouterr().err
    rows = list(csv.DictReader((tmp_path / "jumping-rate-calls.csv").read_text().splitlines()))
    assert [float(row["calls"]) for row in rows] == pytest.approx([19528, 15704], rel=0.15)


def test_an_estimate_runs_nothing(papers, tmp_path, capsys):
    assert papers("jumping-rate --functions f1 --estimate") == 0
    assert capsys.readouterr().out.startswith("jumping-rate: 250 of 250 runs to do, about ")
    assert not list(tmp_path.glob("*.csv"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("grouped --functions f1", "among GR (griewank), "),
        ("grouped --variants ode", "--variants: expected"),
        ("grouped --repair none", "--repair none does not apply to grouped"),
        ("grouped --pop-sizes 8", "pop_size: expected"),
        ("gno2de --dimensions 1", "dimension must be an integer of at least 2"),
        ("gno2de --runs 0", "--runs: expected"),
        ("jumping-rate --F 0.7", "--F does not apply to jumping-rate"),
        ("--functions sphere", "got 'sphere'"),
    ],
)
def test_a_bad_option_is_named_before_anything_runs(words, message, papers, capsys):
    assert papers(words) == 1
    captured = capsys.readouterr()
    assert message in captured.err and not captured.out
