import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from askde import Integer, Real, studyfile
from askde.variants import DE

EXAMPLES = Path(__file__).parents[2] / "examples"
FILE = Path("study.toml")
PIPE = r"""
[study]
budget = 20
seed = 1
time = "1h 30min"
patience = 50
require = ["bore >= 2 * gap"]

[variables]
d = { low = 20, high = 80, start = 50 }
wall = { low = 0.1, high = 30, step = 0.1, was = 2 }
n = { low = 1, high = 1000, integer = true, log = true }
gap = 5
bore = "d - 2 * wall"

[simulator]
command = ["sh", "-c", "echo s = {{n}}; echo s = {{-900 / wall}}; echo s = {{d:.1f}} '{{bor / 2}}'"]

[outputs]
last = { pattern = 's = (\S+)' }
s = { pattern = 's = (\S+)', all = true }
peak = "max(abs(s))"

[objective]
minimize = "d * wall"
constraints = { peak = { max = 120 }, bore = { min = 12 } }
"""


@pytest.fixture
def pipe(askde):
    FILE.write_text(PIPE)


def test_the_file_gives_steps_rules_a_partial_start_and_the_limits_of_a_run(pipe):
    file = studyfile.load(FILE)
    assert file.variables == {
        "d": Real(20, 80),
        "wall": Real(0.1, 30, step=0.1),
        "n": Integer(1, 1000, log=True),
    }
    assert (file.start, file.was, file.time, file.patience) == ({"d": 50}, {"wall": 2}, 5400, 50)
    assert file.require == ["bore >= 2 * gap where gap = 5, bore = d - 2 * wall"]


def test_check_shows_arrays_and_counts_and_proposes_a_step(askde, pipe):
    code, out, _ = askde("check", FILE, "--at", "wall=3", "--at", "n=7")
    assert code == 0
    for piece in (
        "bore 44.0 min 12: met",
        "s 3 values, from -300 to 50",
        "peak 300.0 max 120: NOT met",
        "d * wall 150.0 minimize",
        "last matched 3 times; only the last is read",
        "{{d:.1f}} rounds d to multiples of 0.1, so runs may repeat. Give d step = 0.1,",
        "{{bor / 2}} stays as it is, as 'bor' is not declared; did you mean 'bore'?",
    ):
        assert piece in " ".join(out.split())


def test_a_run_hands_out_only_allowed_points_and_records_what_formulas_give(askde, pipe, exported):
    askde("run", FILE)
    rows = exported()
    assert len(rows) == 20
    for row in rows:
        assert row["bore"] == row["d"] - 2 * row["wall"] >= 10
        assert row["wall"] == round(row["wall"], 1)
        assert row["peak"] == max(row["n"], 900 / row["wall"], round(row["d"], 1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 * wall", "2 * wal", "variables.bore: unknown name 'wal' in 'd - 2 * wal'; did you mean 'wall'?"),
        ("gap = 5", 'gap = "2 * x"\nx = "gap / 2"', "these formulas form a cycle: gap -> x -> gap"),
        ("gap = 5", 'gap = "steel"', 'for fixed text, write { choices = ["steel"] }'),
        ("gap = 5", 'gap = "peak"', "variables.gap: 'peak' is an output"),
        ("gap = 5", 'gap = "1 / x"\nx = 0', "variables.gap: '1 / x': division by zero"),
        ("gap = 5", "gap = 5 * d", "put a formula in quotes"),
        ("gap = 5", "gap = 5\npeak = 1", "the name 'peak' is declared twice"),
        ("gap = 5", 'gap = "2 * c"\nc = { choices = ["a"] }', "c has texts as choices"),
        ("bore >=", "peak >=", "study.require: 'peak' is an output"),
        ("bore >=", "bore =", "write == for equality"),
        ('"d * wall"', '"abs(s)"', "'abs(s)' is an array"),
        ("max = 120", 'max = "2 * d"', "'d' is not a constant"),
        ('"1h 30min"', '"soon"', "study.time: expected a positive number of seconds, or a time such as"),
        ('"1h 30min"', "8h", "put a time with a unit in quotes"),
        ("was = 2", "start = 0.25", "variables.wall.start: expected a number within the bounds"),
        ("was = 2", "start = 29", "start"),
        ("low = 20", "low = true", "low: expected a finite number, got true"),
        ("was = 2", "log = true", "either a step or log = true"),
        ("all = true", "after = 'x'", "outputs.s: 'after' does not go with 'pattern'"),
        (
            "[outputs]",
            "[data]\ny = { file = 'studi.toml', column = 1 }\n[outputs]",
            "did you mean 'study.toml'",
        ),
        ("minimize =", 'fit = "s"\nminimize =', "'fit' takes one or more formulas, and no 'minimize'"),
        ("{{n}}", "1", "the variable 'n' is used nowhere"),
    ],
)
def test_a_mistake_is_named_in_the_files_own_words(askde, pipe, edit, old, new, message):
    edit(old, new)
    code, _, err = askde("check", FILE)
    assert code == 1
    assert message in err
    assert not any(word in err for word in ("x0", "space[", "True"))


@pytest.mark.parametrize(
    ("objective", "columns"),
    [
        ('minimize = "lift/drag"', ["lift/drag"]),
        ('minimize = "cost (EUR)"', ["cost (EUR)"]),
        ('minimize = "yield/x"', ["yield/x"]),
        ('minimize = "heat [x]"', ["heat [x]"]),
        ('minimize = "cost + 2 * x"', ["cost"]),
        ('minimize = "m"\n[outputs]\nm = "kg/m"\nv = "km/h"\nc = "the cost (EUR)"', ["m", "v", "c"]),
        ('minimize = "r"\n[outputs]\nr = "lift / drag"', ["lift", "drag"]),
        (
            'minimize = "x"\nmaximize = "lift/drag"\n[outputs]\nlift = {}\ndrag = {}\nmass = "kg"',
            ["lift", "drag", "mass"],
        ),
    ],
)
def test_without_a_simulator_an_undeclared_name_is_a_column(askde, objective, columns):
    FILE.write_text(f"[variables]\nx = {{ low = 0, high = 1 }}\n[objective]\n{objective}")
    assert studyfile.load(FILE).outputs == columns


def test_a_list_that_was_meant_as_a_range_is_refused(askde, lab, edit):
    edit("{ low = 1, high = 4, integer = true }", "[1, 4]")
    assert "variables.stages: a list is a constant array" in askde("ask", FILE).err


def test_check_points_to_exit_codes_when_a_failed_run_wrote_every_output(askde, pipe, edit):
    edit("""'{{bor / 2}}'\"""", '; exit 1"')
    code, out, _ = askde("check", FILE)
    assert code == 1
    assert "write exit_codes = [0, 1]" in out


def test_patience_stays_the_setting_of_a_variant_that_has_one(lab, edit):
    edit("pop_size = 6", "patience = 6")
    file = studyfile.load(FILE)
    assert (file.variant, file.patience) == (DE(patience=6), None)


def run_example(askde, name):
    shutil.copytree(EXAMPLES / name, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.db", "*.runs"))
    assert askde("run", FILE, "--workers", 1, "--budget", 60).code == 0
    return json.loads(askde("status", FILE, "--json").out)["best"]


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (calculix-ccx) is not installed")
def test_the_arm_is_sized_as_beam_theory_says(askde, exported):
    best = run_example(askde, "arm")
    rows = exported()
    assert all(row["root"] <= 8 * row["thickness"] and row["thickness"] % 2 == 0 for row in rows)
    assert best["outputs"]["mass"] < 0.45 * rows[0]["mass"]

    root, middle, tip, thickness = best["variables"].values()
    x = np.linspace(0, 600, 601)
    depth, lever = np.interp(x, [0, 300, 600], [root, middle, tip]), 600 - x
    hanging, pushed = 6 * 5000 * lever / (thickness * depth**2), 6 * 400 * lever / (thickness**2 * depth)
    sag = np.sum(5000 * lever**2 / (210000 * thickness * depth**3 / 12))
    assert best["outputs"]["stress"] == pytest.approx(max(hanging.max(), pushed.max()), rel=0.1)
    assert best["outputs"]["sag"] == pytest.approx(sag, rel=0.05)
    assert 150 < best["outputs"]["stress"] <= 160


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_diode_fit_finds_the_parameters_that_its_table_was_made_with(askde):
    best = run_example(askde, "diode")
    assert best["variables"] == pytest.approx({"IS": 2.5e-9, "N": 1.75, "RS": 0.6}, rel=0.06)
    assert best["value"] < 60  # 35 residuals, each in units of its error
