import math
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from askde import Choice, Outcome, Real, Study
from askde.cli.commands._files import load_record
from askde.report import axes
from askde.report.summary import failures_by_cause
from askde.report.workers import Timeline


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.size, self.tags, self.attributes, self.paths, self.text = len(source), set(), set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(dict(attributes))
        self.paths += [dict(attributes)] if tag == "path" else []

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def report(askde):
    """The page about a study from Python that was told these results."""

    def report(results, space=((0, 1), (0, 1)), **settings):
        with Study("run.db", space, "de", seed=0, **settings) as study:
            study.tell(study.ask(len(results)), results)
        assert askde("report", "run.db").code == 0
        return Page(Path("run.html").read_text(encoding="utf-8"))

    return report


def test_names_choices_and_errors_stay_text_and_the_page_loads_nothing(report):
    evil = '"><script src=x onload=y>'
    results = [
        Outcome(1, outputs={f"{evil}o": f"{evil}v"}, folder=f"{evil}f", worker=evil, started=0, finished=1)
    ]
    results.append(Outcome(None, error=f"{evil}e", folder=f"{evil}g"))
    page = report(results, {f"{evil}n": (0, 1), "c": Choice([f"{evil}c"])})
    assert "script" not in page.tags
    assert not page.attributes & {"src", "href", "onload"}
    for letter in "ovfegnc":
        assert evil + letter in page.text


@pytest.mark.parametrize(
    "values",
    [[], [None], [3.0], [0.0, 0.0], [math.inf, -math.inf, 1], [-1e308, 1e308], [5e-324, 1], [1, 1 + 2e-16]],
    ids=str,
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_extreme_results_give_plots_with_real_coordinates(report, values):
    page = report(values, {"fixed": (2, 2), "log": Real(2, 3, log=True)})
    assert all(re.fullmatch(r"[MHVhv\d. -]*", path["d"]) for path in page.paths)
    assert bool(page.paths) == bool(values)


def test_the_line_follows_the_best_feasible_result(report):
    page = report([(2, [-1]), (9, [1]), (1, [0]), (5, [-1]), None], maximize=True)
    line = next(path["d"] for path in page.paths if path.get("class") == "best")
    heights = [float(height) for height in re.findall(r"[ V]([\d.]+)", line)]
    assert heights[0] == heights[1] > heights[2] == heights[3]
    assert "Best: evaluation 3" in page.text


def test_a_page_of_20000_evaluations_stays_small(report):
    values = np.random.default_rng(0).lognormal(size=20_000).tolist()
    page = report([Outcome(v, started=i, finished=i + 4, worker=str(i % 4)) for i, v in enumerate(values)])
    assert page.size < 1_000_000
    assert "On average 4.0 evaluations ran at a time" in page.text


def test_a_pause_between_two_sittings_is_left_out_of_the_timeline(report):
    report([Outcome(1, started=start, finished=start + 5) for start in (100, 105, 90_000)])
    timeline = Timeline(load_record(Path("run.db")))
    assert (timeline.seconds, timeline.pauses.tolist(), timeline.mean_busy) == (15, [10], 1)


def test_failures_are_grouped_by_cause_and_not_by_their_numbers(report):
    errors = [f"exit code 1: R1 burnt at {t} in /runs/{t}/log" for t in ("1.5e-3", "7", "-2.25")]
    errors += ["exit code 2: R1 burnt at 7 in /runs/7/log", "exit code 1: R2 burnt at 7 in /runs/7/log"]
    errors += [f"Traceback (most recent call last):\n  line {n}\nKeyError: 'a'" for n in (3, 4)]
    report([Outcome(None, error=error) for error in errors])
    groups = [(cause, len(rows)) for cause, rows in failures_by_cause(load_record(Path("run.db")))]
    assert groups == [
        ("exit code 1: R1 burnt at # in #", 3),
        ("KeyError: 'a'", 2),
        (errors[3], 1),
        (errors[4], 1),
    ]


def test_ticks_are_round_and_tell_close_values_apart():
    assert [label for _, label in axes.linear(0, 20_000, 4).ticks] == [
        "0",
        "5,000",
        "10,000",
        "15,000",
        "20,000",
    ]
    assert [label for _, label in axes.linear(1.00001, 1.00005, 3).ticks] == ["1.00002", "1.00004"]
    assert [label for _, label in axes.logarithmic(1e-9, 1e-7).ticks] == ["1e-9", "1e-8", "1e-7"]


def test_a_few_wild_results_do_not_flatten_the_axis():
    axis = axes.for_results(np.array([*np.linspace(-1, 1, 50), 1e30]), keep=[-1])
    assert axis.low == -1
    assert axis.high <= 1
