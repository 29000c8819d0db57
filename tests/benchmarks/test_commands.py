import csv
import subprocess
import sys
from pathlib import Path

import pytest

from askde.benchmarks import declared, runner
from askde.benchmarks.benchmark import Benchmark
from askde.benchmarks.declared import benchmarks
from askde.benchmarks.problems.conditions import CONDITIONS
from askde.cli import main


@pytest.fixture
def bench(tmp_path):
    def bench(command):
        name, *options = command.split()
        jobs = [] if name in ("speed", "overhead") else ["--jobs", "1"]
        return main(["bench", name, *options, *jobs, "--out", str(tmp_path)])

    return bench


@pytest.fixture
def saved(tmp_path):
    """A saved table's rows, by their first column."""

    def saved(name):
        rows = csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines())
        return {next(iter(row.values())): row for row in rows}

    return saved


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("askde.benchmarks.measures.scores.plot_targets", lambda *args: None)


def test_peers_prints_and_saves_scores_groups_and_a_plot(bench, saved, tmp_path, capsys):
    assert bench("peers --variants de --peers slsqp --cells 2x30 --instances 1-2 --functions f1 f5") == 0
    slsqp = saved("peers-bbob-2x30")["slsqp"]
    assert [float(slsqp[key]) for key in ("score", "low", "high", "mean rank", "ahead")] == [1, 1, 1, 1, 2]
    assert saved("peers-bbob-2x30-groups")["separable"]["slsqp"] == "1.0"
    assert (tmp_path / "peers-bbob-2x30.png").read_bytes().startswith(b"\x89PNG")
    assert "| slsqp " in (tmp_path / "peers-bbob-2x30.md").read_text()
    assert "Scores on bbob at 2x30" in capsys.readouterr().out


def test_a_second_command_runs_nothing_again(bench, saved, monkeypatch, no_plots):
    command = "peers --suite gno2de --variants de --peers slsqp --cells 2x5 3x5 --instances 1 --functions f9"
    bench(command)
    first = saved("peers-gno2de")
    monkeypatch.setattr(runner, "Meter", None)
    assert bench(command) == 0
    assert saved("peers-gno2de") == first
    assert list(first["de"]) == ["optimizer", "2x5", "3x5"]


def test_conditions_gives_each_score_as_a_share_of_the_plain_one(bench, saved):
    assert bench("conditions --variants de --cells 2x30 --instances 1-2 --functions f1") == 0
    de, slsqp = saved("conditions-2x30-de"), saved("conditions-2x30-slsqp")
    assert list(de) == list(CONDITIONS)
    assert float(de["variable-units"]["share of plain"]) == 1
    assert float(slsqp["printed"]["share of plain"]) < 0.5
    assert "batches" not in slsqp
    assert float(saved("conditions-2x30-spacing")["de"]["near-copies"]) < 0.05
    assert float(saved("conditions-2x30-failures")["de"]["of its evaluations"]) > 0.1


def test_the_help_names_every_condition(capsys):
    main(["bench", "conditions", "--help"])
    text = "".join(capsys.readouterr().out.split())
    assert [name for name in CONDITIONS if name not in text] == ["plain"]


@pytest.mark.parametrize(
    ("command", "name", "row", "column"),
    [
        ("constraints --functions g4 --evaluations 10 --runs 1", "constraints-errors", "g4", "pymoo:DE"),
        ("real --functions truss --evaluations 3 --runs 2 --peers slsqp", "real-problems-3", "truss", "de"),
        ("mixed --peers --cells 5x20 --instances 1 --functions f1", "peers-bbob-choice-5x20", "de", "score"),
        ("multimodal --functions f9 --budget 50 --runs 1", "multimodal-gno2de-errors", "f9", "de"),
        ("lynx-hare --peers slsqp --budget 10 --runs 1", "lynx-hare", "slsqp", "median"),
        ("overhead --peers slsqp --dimensions 2 --most 20 --lengths 10 20", "overhead", "2", "de / slsqp"),
    ],
)
def test_each_command_saves_its_figures(bench, saved, no_plots, command, name, row, column):
    assert bench(f"{command} --variants de") == 0
    assert float(saved(name)[row][column]) > 0


def test_speed_times_every_optimizer_and_compares_lengths(bench, saved):
    assert bench("speed --sizes 2x40 --evaluations 80 --repeats 1 --lengths 200 400") == 0
    assert {"bare numpy", "de", "gms", "de, ask(1)", "scipy", "pymoo", "nevergrad"} <= set(saved("speed"))
    assert list(saved("speed-lengths")) == ["200", "400"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("peers --peers simplex", "got 'simplex'"),
        ("peers --peers nevergrad:Nope", "nevergrad has no optimizer 'Nope'"),
        ("peers --variants best", "got 'best'"),
        ("peers --variants --peers", "at least one optimizer"),
        ("peers --suite coco", "got 'coco'"),
        ("peers --cells 10", "such as 10x100"),
        ("peers --instances 5-1", "such as 1-5"),
        ("peers --functions f25", "got f25"),
        ("conditions rain", "got rain"),
        ("lynx-hare --runs 0", "at least 1"),
    ],
)
def test_bad_input_is_named_before_any_run(bench, capsys, tmp_path, command, message):
    assert bench(command) != 0
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_peers_runs_are_kept_in_the_users_cache_for_any_output_folder(tmp_path, cache, monkeypatch):
    def run(*options):
        return main(
            [
                "bench",
                "lynx-hare",
                "--variants",
                "--peers",
                "slsqp",
                "--budget=5",
                "--runs=1",
                "--jobs=1",
                *options,
            ]
        )

    assert run(f"--out={tmp_path / 'first'}") == 0
    assert (cache / "runs.db").exists()
    monkeypatch.setattr(runner, "Meter", None)
    assert run(f"--out={tmp_path / 'second'}") == 0
    with pytest.raises(TypeError):
        run(f"--out={tmp_path / 'second'}", f"--cache={tmp_path / 'empty'}")


@pytest.mark.parametrize("name", benchmarks())
def test_each_benchmarks_example_is_a_command_that_parses(name, monkeypatch):
    started = []
    monkeypatch.setattr(Benchmark, "run", lambda self, options: started.append(self))
    assert main(["bench", name, "--help"]) == 0
    assert main(["bench", name, *benchmarks()[name].example.split()]) == 0
    assert started == [benchmarks()[name]]


def test_other_commands_start_without_the_benchmarks():
    code = "import sys, askde.cli; askde.cli.main(['--help']); sys.exit('askde.benchmarks' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_the_manuals_declaration_becomes_a_command_by_being_there(
    bench, saved, tmp_path_factory, monkeypatch
):
    manual = (Path(__file__).parents[2] / "docs/benchmarks.md").read_text()
    folder = tmp_path_factory.mktemp("declared")
    (folder / "valley.py").write_text(
        manual.split("## Adding a benchmark")[1].split("```")[1].removeprefix("python")
    )
    monkeypatch.setattr(declared, "__path__", [str(folder)])
    assert bench("valley --runs 1 --variants de --peers slsqp") == 0
    errors = saved("valley-errors")["valley"]
    assert 0 < float(errors["slsqp"]) < float(errors["de"])
