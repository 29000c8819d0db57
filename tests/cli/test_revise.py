from pathlib import Path

import pytest

from askde import Study, studyfile

STUDY = """
[study]
budget = 8
seed = 1
variant = "de"

[variables]
a = { low = 1, high = 5 }
n = { choices = [1, 2] }
load = 100
weight = 1
area = "a * n"

[simulator]
command = ["sh", "solve.sh"]
templates = ["solve.sh"]

[outputs]
mass = { pattern = 'mass = (\\S+)' }
stress = { pattern = 'stress = (\\S+)' }
curve = { pattern = 'y = (\\S+)', all = true }

[objective]
minimize = "weight * mass"
constraints = { stress = { max = 100 } }
"""
SOLVE = """[ -e ../../outage ] && [ {{n}} = 2 ] && exit 3
echo mass = {{area}} stress = {{load / area}} y = {{a}} y = {{n}}
"""


def edit(old, new, file="study.toml"):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def history():
    with Study.open("study.db", read_only=True) as study:
        return study.history


@pytest.fixture
def unrun(askde):
    Path("study.toml").write_text(STUDY)
    Path("solve.sh").write_text(SOLVE)


def go_on(n):
    """As `askde run`, without the time that its workers take to start."""
    file = studyfile.load(Path("study.toml"), budget=n)
    with file.open_study() as study:
        simulator = file.simulator()
        assert study.drift(simulator.fingerprint()) == []
        study.fingerprint = simulator.fingerprint()
        while not study.done:
            batch = study.pending or study.ask(n)
            study.tell(batch, list(map(simulator, batch.params)))


@pytest.fixture
def before(unrun):
    go_on(8)
    return history()


def revised(askde):
    finished = askde("revise", "study.toml")
    assert (finished.code, finished.err) == (0, "")
    assert askde("revise", "study.toml").out.startswith("No changes.")
    return finished.out


@pytest.mark.parametrize(
    ("old", "new", "change", "counts"),
    [
        ("high = 5", "high = 9", "a: from 1 to 9 (was from 1 to 5)", lambda a, n: a > 0),
        ("high = 5", "high = 3", "a is outside its bounds", lambda a, n: a <= 3),
        ("{ choices = [1, 2] }", "{ choices = [3, 2] }", "n is not among its choices", lambda a, n: n == 2),
        ("{ choices = [1, 2] }", "2", "n was not 2", lambda a, n: n == 2),
        ("{ choices = [1, 2] }", '"floor(a / 3) + 1"', "n had another value", lambda a, n: n == a // 3 + 1),
        ("load = 100", "load = 90", "load was not 90", lambda a, n: a < 0),
        ("load = 100", "load = { low = 50, high = 200 }", "load is a new variable", lambda a, n: a > 0),
        ('"a * n"', '"a * n ** 2"', "area had another value", lambda a, n: n == 1),
        ("weight = 1", "weight = 2", "computed anew", lambda a, n: a > 0),
        ('"de"', '"auto"', "variant: auto (was de)", lambda a, n: a > 0),
    ],
)
def test_an_edit_is_refused_until_it_is_revised_and_can_be_undone(askde, before, old, new, change, counts):
    counted = counts(before["params.a"], before["params.n"]).astype(bool)
    edit(old, new)
    record = Path("study.db").read_bytes()
    refusal, plan = askde("run", "study.toml", "--budget", 10), askde("revise", "study.toml", "--dry-run")
    assert (refusal.code, "askde revise" in refusal.err) == (1, True)
    assert change in plan.out
    assert f"{counted.sum()} of 8 results still count" in plan.out
    assert Path("study.db").read_bytes() == record

    assert change in revised(askde)
    assert [why is None for why in history()["aside"]] == counted.tolist()
    go_on(10)
    assert [askde(command, "study.toml").code for command in ("status", "export", "report")] == [0] * 3
    edit(new, old) if len(new) > 1 else edit("n = 2", f"n = {old}")
    revised(askde)
    assert len(history()["id"]) == 10
    for name in ("aside", "value", "params.a", "params.n"):
        assert history()[name][:8].tolist() == before[name].tolist()


def test_objectives_limits_and_fits_are_computed_from_the_recorded_outputs(askde, before):
    a, n, stress = before["params.a"], before["params.n"].astype(float), before["outputs.stress"]
    edit("max = 100", "max = 25")
    revised(askde)
    assert history()["feasible"].tolist() == (stress <= 25).tolist()
    edit('minimize = "weight * mass"', 'fit = "curve - 2"')
    revised(askde)
    assert history()["value"] == pytest.approx((a - 2) ** 2 + (n - 2) ** 2)
    edit('fit = "curve - 2"', 'minimize = "stress"\nmaximize = "max(curve)"')
    edit('"de"', '"gde3"')
    revised(askde)
    assert history()["objectives.0"].tolist() == stress.tolist()
    go_on(10)


def test_a_new_variable_says_what_it_was_and_a_changed_template_is_accepted(askde, before):
    edit("load = 100", "load = 100\nb = { low = 0, high = 2 }")
    edit("{{area}}", "{{area + b}}", "solve.sh")
    assert "b is a new variable: say with 'was'" in askde("revise", "study.toml").err
    edit("high = 2 }", "high = 2, was = 0 }")
    assert "solve.sh has changed" in revised(askde)
    assert askde("run", "study.toml", "--budget", 10, "-q").err == ""
    assert history()["params.b"][:8].tolist() == [0] * 8


def test_a_mended_formula_mends_its_failures_and_retry_takes_up_the_others(askde, unrun):
    Path("outage").touch()
    edit("weight * mass", "mass / (n - 1)")
    edit("budget = 8", "budget = 4")
    go_on(4)
    assert set(history()["status"]) == {"failed"}
    edit("mass / (n - 1)", "mass")
    revised(askde)
    failed = history()["status"] == "failed"
    assert failed.tolist() == (history()["params.n"] == 2).tolist()
    Path("outage").unlink()
    assert "pending again" in askde("retry", "study.toml").out
    askde("run", "study.toml", "-q")
    assert history()["status"].tolist() == ["done"] * 4
    assert askde("retry", "study.toml").out.startswith("Nothing changed")


def test_forget_sets_the_best_aside(askde, before):
    best, second = before["value"].argsort()[:2]
    assert askde("forget", "study.toml", best).out.startswith("1 evaluation set aside.")
    assert f"evaluation {second}" in askde("status", "study.toml").out
    assert askde("forget", "study.toml", second, 99).err == "askde: there is no evaluation 99\n"
    assert "expected an id" in askde("forget", "study.toml", 10**30).err
    assert sum(why is not None for why in history()["aside"]) == 1


def test_without_a_simulator_only_a_constant_that_no_formula_uses_belongs_to_the_experiment(askde):
    lab = "[variables]\nx = { low = 0, high = 1 }\nheat = 20\ncap = 5\n[objective]\nminimize = 'f'\n"
    Path("study.toml").write_text(lab + "constraints = { f = { max = 'cap' } }")
    Path("told.csv").write_text("x,f\n0.5,4\n")
    askde("tell", "study.toml", "told.csv")
    edit("cap = 5", "cap = 3")
    assert "1 of 1 results still count" in revised(askde)
    edit("heat = 20", "heat = 30")
    assert "askde revise" in askde("ask", "study.toml").err
    assert "heat was not 30" in revised(askde)
