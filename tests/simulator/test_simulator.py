import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import askde
from askde.simulator import Simulator

F = {"f": {"pattern": r"f = (\S+)"}}
F_AND_G = {**F, "g": {"file": "out/g.json", "key": "g"}}
WRITE_BOTH = 'echo "f = $1"; mkdir -p out; echo "{\\"g\\": $2}" > out/g.json'


def test_each_evaluation_has_a_folder_with_its_inputs_and_both_streams(shell_simulator, tmp_path):
    (tmp_path / "case/mesh").mkdir(parents=True)
    (tmp_path / "case/mesh/points").write_text("{{untouched}}")
    (tmp_path / "case/input").write_text("f = {{x}}")
    simulator = shell_simulator("cat case/input; echo note >&2", templates=["case/input"], files=["case"])
    first, second = simulator({"x": 1.5}), simulator({"x": 2})
    folder = Path(first.folder)
    assert (first, second) == (1.5, 2)
    assert first.folder != second.folder
    assert {
        path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()
    } == {
        "case/mesh/points": "{{untouched}}",
        "case/input": "f = 1.5",
        "stdout.txt": "f = 1.5",
        "stderr.txt": "note\n",
    }


def test_every_output_is_recorded_and_limits_become_relative_constraints(shell_simulator):
    limits = {"g": {"max": 40, "min": 20}, "f": {"min": 0}}
    simulator = shell_simulator(
        WRITE_BOTH, "{{a}}", "{{b}}", outputs=F_AND_G, objective="f", constraints=limits
    )
    outcome, constraints = simulator({"a": 3, "b": 50})
    assert (outcome, outcome.outputs) == (3, {"f": 3, "g": 50})
    assert constraints == [-3, -1.5, 0.25]


def test_an_argument_reaches_the_program_as_it_is(tmp_path):
    text = "a b; touch pwned $(touch pwned) `touch pwned` * 'q' \"r\" > pwned"
    simulator = Simulator(["printf", "f = 1 %s", "{{s}}"], outputs=F, base=tmp_path)
    assert Path(simulator({"s": text}).folder, "stdout.txt").read_text() == f"f = 1 {text}"
    assert not list(tmp_path.rglob("pwned"))


def test_a_template_can_be_standard_input(tmp_path):
    (tmp_path / "deck").write_text("f = {{x0}}{{x1:.0f}}")
    simulator = Simulator(["cat"], outputs=F, templates=["deck"], stdin="deck", base=tmp_path)
    assert simulator(np.array([1.5, 2.0])) == 1.52


@pytest.mark.parametrize("settings", [{}, {"files": ["solve"]}, {"templates": ["solve"]}])
@pytest.mark.parametrize("program", ["solve", "./solve"])
def test_a_program_beside_the_study_is_found_whether_or_not_it_is_copied(tmp_path, settings, program):
    (tmp_path / "solve").write_text("#!/bin/sh\necho f = $1")
    (tmp_path / "solve").chmod(0o755)
    assert Simulator([program, "{{x}}"], outputs=F, base=tmp_path, **settings)({"x": 4}) == 4


@pytest.mark.parametrize(
    ("script", "error"),
    [
        ("echo f = 1; printf 'Error: no mesh\\nbye\\n' >&2; exit 2", "exit code 2: Error: no mesh"),
        ("echo diverged; exit 1", "exit code 1: diverged"),
        ("echo done", r"output f: nothing in standard output matches 'f = (\S+)'"),
        ("echo 'f = ******'", "output f: '******' is not a number"),
    ],
)
def test_a_failure_is_nan_with_its_reason(shell_simulator, script, error):
    outcome = shell_simulator(script, constraints={"f": {"max": 1}})({})
    assert math.isnan(outcome)
    assert outcome.error == error


def test_a_stale_output_among_the_copied_files_is_not_read(shell_simulator, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/g.json").write_text('{"g": 1}')
    outcome = shell_simulator("echo f = 5", outputs=F_AND_G, objective="f", files=["out"])({})
    assert (outcome.error, outcome.outputs) == ("output g: out/g.json was not written", {"f": 5})
    assert (tmp_path / "out/g.json").exists()


def test_a_failure_points_to_a_script_that_was_not_copied(tmp_path):
    (tmp_path / "solve.sh").write_text("echo f = 1")
    assert "solve.sh was not copied" in Simulator(["sh", "solve.sh"], outputs=F, base=tmp_path)({}).error
    assert Simulator(["sh", "{{here}}/solve.sh"], outputs=F, base=tmp_path)({}) == 1


@pytest.mark.parametrize(("maximize", "best"), [(False, 11), (True, 29)])
def test_only_the_failed_and_the_best_folders_stay_when_copies_run_at_once(
    shell_simulator, tmp_path, maximize, best
):
    simulator = shell_simulator(
        '[ $(($1 % 10)) != 0 ] && echo "f = $1"',
        "{{n}}",
        constraints={"f": {"min": 10, "max": 30}},
        maximize=maximize,
        keep="failed-and-best",
    )
    numbers = np.random.default_rng(0).permutation(40).tolist()
    with ThreadPoolExecutor(4) as pool:
        entries = pool.map(lambda n: pickle.loads(pickle.dumps(simulator))({"n": n}), numbers)
        outcomes = {n: e[0] if isinstance(e, tuple) else e for n, e in zip(numbers, entries, strict=True)}
    assert {n for n, outcome in outcomes.items() if Path(outcome.folder).exists()} == {0, 10, 20, 30, best}


def test_one_run_does_not_remove_the_best_folder_of_another(shell_simulator):
    worse, better = (shell_simulator(f"echo f = {f}", keep="failed-and-best")({}) for f in (2, 1))
    assert Path(worse.folder).exists()
    assert Path(better.folder).exists()


def test_minimize_takes_a_simulator_and_returns_a_feasible_point(shell_simulator):
    simulator = shell_simulator('echo "f = $1"', "{{n}}", constraints={"f": {"min": 3}})
    result = askde.minimize(simulator, {"n": askde.Integer(0, 7)}, budget=8, seed=0, n_jobs=2)
    assert (result.params, result.fun, result.feasible) == ({"n": 3}, 3, True)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["echo", "{{widht}}", "{{tool}}"], "unknown name 'widht' .* did you mean 'width'"),
        (["echo", "{{tool}}"], "the variable 'width' is used nowhere"),
        (["echo", "{{width:5.1f}}", "{{tool}}"], r"1000\.0 does not fit in 5 columns"),
        (["printff", "{{width}}", "{{tool}}"], "'printff' was not found on PATH; did you mean 'printf'"),
        (["{{tool}}", "{{width}}"], "'no-such-tool' was not found"),
        (["./notes", "{{width}}", "{{tool}}"], "'./notes' is not executable"),
        (["echo {{width}} {{tool}}"], "one item for each argument"),
    ],
)
def test_check_names_a_mistake_without_running_anything(tmp_path, command, message):
    (tmp_path / "notes").touch()
    space = {"width": (1, 1000), "tool": askde.Choice(["true", "echo", "no-such-tool"])}
    with pytest.raises(ValueError, match=message):
        Simulator(command, outputs=F, base=tmp_path).check(space)
    assert not (tmp_path / "askde.runs").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"command": "solve -i 'my deck'"}, r"write \['solve', '-i', 'my deck'\]"),
        ({"templates": ["dekc"]}, "there is no 'dekc' in .*; did you mean 'deck'"),
        ({"files": ["."]}, "copied into itself"),
        ({"stdin": "deck"}, "not among the templates or files"),
        ({"templates": ["deck"], "outputs": {"f": {"file": "deck", "key": "f"}}}, "deck is an input too"),
        ({"outputs": F_AND_G}, "objective: expected"),
        ({"constraints": {"ff": {"max": 1}}}, "'ff' is not an output; did you mean 'f'"),
        ({"objective": "f ^ 2"}, "write a power as"),
        ({"constraints": {"f": {"min": 2, "max": 1}}}, "min <= max"),
        ({"command": "solve <deck > log"}, r"write \['solve'\], and stdin = \"deck\", and find the output"),
        ({"command": ["solve < deck"], "commands": [["a"]]}, "either 'command' or 'commands'"),
        ({"command": None, "commands": ["solve", "deck"]}, "a list of lists"),
        ({"exit_codes": ["SIGFP"]}, "did you mean 'SIGFPE'"),
        ({"fail_on": "error|"}, "every run would fail"),
        ({"links": ["deck"], "templates": ["deck"]}, "would change the original"),
        ({"links": ["deck"], "outputs": {"f": {"file": "deck", "key": "f"}}}, "all evaluations would share"),
        ({"outputs": {"f": {"column": 1}}}, "'f' is an array"),
        ({"data": {"y": [1, float("inf")]}}, "a list of finite numbers"),
        ({"timeout": 0}, "a positive number of seconds"),
        ({"keep": "failed"}, "keep: expected one of 'all', 'failed-and-best'"),
    ],
)
def test_wrong_settings_are_refused_with_their_cause(tmp_path, settings, message):
    (tmp_path / "deck").touch()
    with pytest.raises(ValueError, match=message):
        Simulator(**{"command": ["true"], "outputs": F, "base": tmp_path, **settings})


def test_the_environment_takes_placeholders_and_links_are_not_copied(shell_simulator, tmp_path):
    (tmp_path / "case/mesh").mkdir(parents=True)
    (tmp_path / "case/mesh/big").write_text("f = ")
    settings = {"files": ["case"], "links": ["case/mesh"], "env": {"X": "{{2 * x}}", "N": 5}}
    simulator = shell_simulator('cat case/mesh/big; echo "$X$N"', keep="failed-and-best", **settings)
    simulator.check({"x": (0, 1)})
    worse, better = simulator({"x": 2}), simulator({"x": 1})
    assert (worse, better) == (45, 25)
    assert Path(better.folder, "case/mesh").is_symlink()
    assert not Path(worse.folder).exists()
    assert (tmp_path / "case/mesh/big").exists()


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("echo 1 > run-7.txt", 1),
        ("echo 2 > old.txt", 2),
        ("true", "output f: *.txt was not written"),
        ("echo 1 | tee a.txt > b.txt", "output f: *.txt must match one file, but matches 2: a.txt, b.txt"),
    ],
)
def test_a_wildcard_must_match_one_file_that_the_run_wrote(shell_simulator, tmp_path, script, expected):
    (tmp_path / "old.txt").write_text("-1\n")
    (tmp_path / "linked.txt").write_text("-2\n")
    outputs = {"f": {"file": "*.txt", "pattern": ".+"}}
    outcome = shell_simulator(script, outputs=outputs, files=["old.txt"], links=["linked.txt"])({})
    assert (outcome.error or outcome) == expected


def test_the_fingerprint_names_what_changes_a_run_and_nothing_else(tmp_path):
    def parts(folder, deck="{{x}} {{k}}", library="a", script="", **settings):
        (tmp_path / folder).mkdir()
        for name, content in {"deck": deck, "lib": library, "solve": script}.items():
            (tmp_path / folder / name).write_text(content)
        settings = {"outputs": F, "derived": {"k": "2 * c", "c": 1, "unused": 1}, **settings}
        return Simulator(["./solve"], templates=["deck"], files=["lib"], base=tmp_path / folder, **settings)

    first = parts("first").fingerprint()
    changes = [
        ({"timeout": 5, "constraints": {"f": {"max": 1}}, "derived": {"k": "2 * c", "c": 1}}, []),
        ({"deck": "{{x}}0 {{k}}", "library": "b"}, ["the template deck", "the file lib"]),
        ({"script": "#"}, ["the file solve"]),
        ({"derived": {"k": "2 * c", "c": 2}}, ["variables.c"]),
        ({"outputs": {"f": {"pattern": "."}}, "env": {"A": "b"}}, ["simulator.env", "the output f"]),
    ]
    for i, (change, names) in enumerate(changes):
        assert [
            name for name, part in parts(str(i), **change).fingerprint().items() if first.get(name) != part
        ] == names
