import dataclasses
import shutil
from functools import partial

import numpy as np
import pytest

from askde import VARIANTS
from askde.benchmarks import fingerprints, runs
from askde.benchmarks.runs import Runs


@pytest.fixture
def calls():
    return []


@pytest.fixture
def work(calls):
    def work(subject):
        calls.append(subject)
        if subject == "interrupt":
            raise KeyboardInterrupt
        return len(calls)

    return work


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Append text to a module, in a copy of the source that kept runs are then checked against."""
    copy = tmp_path / "source"
    skipped = shutil.ignore_patterns("__pycache__", "cli", "adapters", "benchmarks")
    shutil.copytree(fingerprints.ROOT / "askde", copy / "askde", ignore=skipped)
    monkeypatch.setattr(runs, "fingerprint", partial(fingerprints.fingerprint, root=copy))

    def edit(path, text="EDITED = 1", restart=True):
        with open(copy / "askde" / path, "a") as file:
            file.write(f"\n{text}\n")
        if restart:
            fingerprints._sources.cache_clear()

    return edit


def jobs(*subjects):
    return [{"subject": VARIANTS.get(subject, subject)} for subject in subjects]


def test_parallel_results_come_in_the_order_of_the_jobs(tmp_path):
    powers = [{"base": 2, "exp": exponent} for exponent in (5, 1, 3, 1)]
    assert Runs(tmp_path, n_jobs=2).map(pow, powers) == [32, 2, 8, 2]


def test_an_interrupted_experiment_continues(tmp_path, work, calls):
    with pytest.raises(KeyboardInterrupt):
        Runs(tmp_path, 1).map(work, jobs("a", "b", "interrupt", "c"))
    assert Runs(tmp_path, 1).missing(work, jobs("a", "b", "c")) == jobs("c")
    assert Runs(tmp_path, 1).map(work, jobs("a", "b", "c")) == [1, 2, 4]


def test_a_refused_result_is_run_again(tmp_path, work):
    assert Runs(tmp_path, 1).map(work, jobs("a", "b"), keep=lambda result: result != 1) == [1, 2]
    assert Runs(tmp_path, 1).map(work, jobs("a", "b")) == [3, 2]


def test_new_and_kept_results_are_alike(tmp_path):
    def result():
        return {"array": np.arange(2), "pair": (np.float32(0.5), np.inf)}

    for _ in range(2):
        assert Runs(tmp_path, 1).map(result, [{}]) == [{"array": [0, 1], "pair": [0.5, np.inf]}]


def test_changed_settings_are_run_again(tmp_path, work):
    Runs(tmp_path, 1).map(work, jobs("de"))
    changed = [{"subject": dataclasses.replace(VARIANTS["de"], F=0.7)}]
    assert Runs(tmp_path, 1).missing(work, jobs("de") + changed) == changed


@pytest.mark.parametrize(
    ("path", "text", "stale"),
    [
        ("variants/auto/__init__.py", "EDITED = 1", ["auto"]),
        ("variants/gms.py", "EDITED = 1", ["gms"]),
        ("optimizer.py", "EDITED = 1", ["auto", "gms", "de"]),
        ("operators/selection.py", "EDITED = 1", ["auto", "gms", "de"]),
        ("optimizer.py", '# A comment\n"""and a docstring."""', []),
    ],
)
def test_an_edit_outdates_only_the_runs_that_use_that_code(tmp_path, work, edit, path, text, stale):
    everyone = jobs("auto", "gms", "de", "a peer")
    Runs(tmp_path, 1).map(work, everyone)
    edit(path, text)
    assert Runs(tmp_path, 1).missing(work, everyone) == jobs(*stale)


def test_relative_imports_are_followed(tmp_path, work, edit):
    edit("variants/auto/part.py")
    edit("variants/auto/__init__.py", "from . import part")
    Runs(tmp_path, 1).map(work, jobs("auto"))
    edit("variants/auto/part.py", "MORE = 2")
    assert Runs(tmp_path, 1).missing(work, jobs("auto")) == jobs("auto")


def test_runs_made_after_an_edit_but_before_a_restart_count_as_the_old_code(tmp_path, work, edit):
    Runs(tmp_path, 1).map(work, jobs("gms"))
    edit("variants/de.py", restart=False)
    Runs(tmp_path, 1).map(work, jobs("de"))
    edit("variants/de.py", "# restarted")
    assert Runs(tmp_path, 1).missing(work, jobs("de")) == jobs("de")


def test_reuse_accepts_outdated_runs_for_good(tmp_path, work, edit):
    Runs(tmp_path, 1).map(work, jobs("de"))
    edit("variants/de.py")
    assert Runs(tmp_path, 1, reuse=True).map(work, jobs("de")) == [1]
    assert Runs(tmp_path, 1).map(work, jobs("de")) == [1]


def test_an_argument_with_no_stable_description_is_refused(work):
    with pytest.raises(TypeError, match="module-level functions"):
        Runs(n_jobs=1).map(work, [{"subject": lambda: 0}])


def test_a_damaged_store_is_named(tmp_path, work):
    (tmp_path / "runs.db").write_text("not a database, but long enough to look for a header in" * 5)
    with pytest.raises(OSError, match=r"runs\.db"):
        Runs(tmp_path, 1).map(work, jobs("a"))


def test_progress_shows_only_on_a_terminal_or_on_request(work, capsys):
    Runs(n_jobs=1).map(work, jobs("a"), label="sweep")
    assert capsys.readouterr().err == ""
    Runs(n_jobs=1, progress=True).map(work, jobs("a"), label="sweep")
    assert "sweep" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "changed"),
    [("def other(): ...", False), ("SCALE = 3", True), ("from askde.helper import shift", True)],
)
def test_a_function_goes_by_the_code_that_it_uses_and_not_by_its_neighbours(tmp_path, text, changed):
    def digest(folder, more):
        (folder / "askde").mkdir(parents=True)
        (folder / "askde/helper.py").write_text("shift = 1")
        source = "SCALE = 2\ndef scaled(x): return SCALE * x\ndef build(x): return scaled(x) + shift\n"
        (folder / "askde/part.py").write_text(source + more)
        return fingerprints.fingerprint(["askde.part:build"], folder)

    assert (digest(tmp_path / "a", "") != digest(tmp_path / "b", text)) == changed


def test_code_behind_a_link_counts_as_the_adapters_do_in_a_clone(tmp_path):
    def digest(folder, source):
        (folder / "askde").mkdir(parents=True)
        (folder / "adapters").mkdir()
        (folder / "adapters/host.py").write_text(source)
        (folder / "askde/adapters").symlink_to("../adapters")
        return fingerprints.fingerprint(["askde.adapters.host"], folder)

    assert digest(tmp_path / "a", "SCALE = 2") != digest(tmp_path / "b", "SCALE = 3")
