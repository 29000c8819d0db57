import json
import shutil
from pathlib import Path

import numpy as np
import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "filter"

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def gain(hertz, R1, R2, R3, C1, C2, C3):
    """The example's response in dB, from its node equations and not from ngspice."""
    s, g1, g2, g3 = 2j * np.pi * hertz, 1 / (R1 + 100), 1 / R2, 1 / R3
    drive, across_inputs = 1e-3 / (1e-8 + s * 159e-12) / 150, s * 5e-12
    at_output = s * C2 + across_inputs + 1e-4 + s * 100e-12 + 1 / 150 + drive
    admittances = [
        [g1 + g2 + s * C1, -g2, 0, 0],
        [-g2, g2 + g3 + s * C2, -g3, -s * C2],
        [0, -g3, g3 + s * C3 + across_inputs, -across_inputs],
        [0, -s * C2, -across_inputs - drive, at_output],
    ]
    return 20 * np.log10(abs(np.linalg.solve(admittances, [g1, 0, 0, 0])[3]))


def measures(parts):
    return {
        "ripple": np.ptp([gain(hertz, **parts) for hertz in np.geomspace(10, 3400, 300)]),
        "rejection": -max(gain(hertz, **parts) for hertz in np.geomspace(12e3, 1e6, 300)),
    }


def test_the_filter_meets_its_specification_after_a_kill_and_a_resume(askde, exported, start_run):
    for name in ("study.toml", "filter.cir", "opamp.lib"):
        shutil.copy(EXAMPLE / name, name)
    run = start_run(lambda study: study.result.nfev >= 40)
    run.kill()
    run.wait()
    finished = [row for row in exported() if row["status"] != "pending"]

    code, out, _ = askde("run", "study.toml")
    assert code == 0
    assert "The target is reached." in out
    rows = exported()
    assert len(rows) > len(finished)
    assert [rows[row["id"]] for row in finished] == finished
    assert {row["status"] for row in rows} == {"done"}

    best = json.loads(askde("status", "study.toml", "--json").out)["best"]
    assert best["outputs"] == pytest.approx(measures(best["variables"]), abs=0.03)
    assert best["outputs"]["ripple"] <= 0.5
    assert best["outputs"]["rejection"] >= 30
    assert [str(path.absolute()) for path in Path("study.runs").glob("[0-9]*")] == [best["folder"]]
    assert f"R1 in a {best['variables']['R1']!r}\n" in Path(best["folder"], "filter.cir").read_text()


def test_the_trade_off_beats_its_start_and_shows_in_the_export_and_the_report(askde, exported):
    for name in ("trade-off.toml", "filter.cir", "opamp.lib"):
        shutil.copy(EXAMPLE / name, name)
    assert askde("run", "trade-off.toml", "--budget", 60, "--workers", 1, "--quiet").code == 0

    rows = exported("trade-off.toml")
    usable = {row["id"]: (row["ripple"], row["rejection"]) for row in rows if row["feasible"]}
    unbeaten = [
        key
        for key, (ripple, rejection) in usable.items()
        if not any(a <= ripple and b >= rejection and (a, b) != usable[key] for a, b in usable.values())
    ]
    assert [row["id"] for row in rows if row["front"]] == unbeaten

    front = json.loads(askde("status", "trade-off.toml", "--json").out)["front"]
    assert sorted(each["id"] for each in front) == unbeaten
    assert len(front) >= 4
    start_ripple, start_rejection = usable[0]
    assert any(a < start_ripple and b > start_rejection + 1 for a, b in usable.values())
    for each in front[:: len(front) - 1]:
        assert each["outputs"] == pytest.approx(measures(each["variables"]), abs=0.03)

    assert askde("report", "trade-off.toml").code == 0
    page = Path("trade-off.html").read_text(encoding="utf-8")
    assert f"The front has {len(front)} results" in page
    assert "rejection against ripple" in page
    assert "hypervolume" in page.lower()
