import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from askde import Choice, Integer, Outcome, Real, Residuals, Study
from askde.report import Report, axes, digits
from askde.report.summary import describe, failures_by_cause
from askde.report.timeline import Timeline
from askde.studyfile.record import open_record, read_record


def test_names_choices_and_errors_stay_text_and_the_page_loads_nothing(report):
    evil = '"><script src=x onload=y>'
    results = [
        Outcome(1, outputs={f"{evil}o": f"{evil}v"}, folder=f"{evil}f", worker=evil, started=0, finished=1)
    ]
    results.append(Outcome(None, error=f"{evil}e", folder=f"{evil}g"))
    page = report(results, {f"{evil}n": (0, 1), "c": Choice([f"{evil}c"])})
    assert "script" not in page.tags
    assert not set(page.attributes) & {"src", "href", "onload"}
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
    assert all(re.fullmatch(r"[MLHVhv\d. -]*", path["d"]) for path in page.paths)
    assert bool(page.paths) == any(value is not None for value in values)


def test_the_line_follows_the_best_feasible_result(report):
    page = report([(2, [-1]), (9, [1]), (1, [0]), (5, [-1]), None], maximize=True)
    line = next(path["d"] for path in page.paths if path.get("class") == "best")
    heights = [float(height) for height in re.findall(r"[ V]([\d.]+)", line)]
    assert heights[0] == heights[1] > heights[2] == heights[3]
    assert "Best: evaluation 3" in page.text


@pytest.mark.filterwarnings("ignore:One point")
def test_a_page_of_20000_evaluations_stays_small(report):
    values = np.random.default_rng(0).lognormal(size=20_000).tolist()
    page = report([Outcome(v, started=i, finished=i + 4, worker=str(i % 4)) for i, v in enumerate(values)])
    assert page.size < 1_000_000
    assert "On average 4.0 evaluations ran at a time" in page.text


def test_a_pause_between_two_sittings_is_left_out_of_the_timeline(report, db):
    report([Outcome(1, started=start, finished=start + 5) for start in (100, 105, 90_000)])
    timeline = Timeline(open_record(db))
    assert (timeline.seconds, timeline.pauses.tolist(), timeline.mean_busy) == (15, [10], 1)


def test_failures_are_grouped_by_cause_and_not_by_their_numbers(report, db):
    errors = [f"exit code 1: R1 burnt at {t} in /runs/{t}/log" for t in ("1.5e-3", "7", "-2.25")]
    errors += ["exit code 2: R1 burnt at 7 in /runs/7/log", "exit code 1: R2 burnt at 7 in /runs/7/log"]
    errors += [f"Traceback (most recent call last):\n  line {n}\nKeyError: 'a'" for n in (3, 4)]
    report([Outcome(None, error=error) for error in errors])
    groups = [(cause, len(rows)) for cause, rows in failures_by_cause(open_record(db))]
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


def test_the_start_stands_beside_the_best_and_inside_the_axis(report):
    page = report([-300.0, *np.linspace(-101, -102, 60)], x0=[0.5, 0.5], maximize=True)
    assert "Since the start, value went from -300 to -101, 66% better." in page.text
    assert "beyond the axis" not in page.text


def test_the_start_outlives_a_revision_and_without_one_the_first_feasible_stands_in(report, page, db):
    report([(1.0, [1]), (8.0, [-1]), (6.0, [-1])], x0=[0.5, 0.5])
    with Study.open(db) as study:
        study.revise([(0, 2)] * 2)
        assert "Since the start, value went from 1 to 6" in page(Report(study).html).text
        study.revise(x0=None)
        assert "first feasible result, value went from 8 to 6, 25% better" in page(Report(study).html).text


def test_a_limit_that_binds_reads_otherwise_than_one_with_room(close_in, page, db):
    close_in(lambda a, b: (a + 2 * b, [8 - a * b, a - 5]), {"a": (1, 5), "b": (1, 5)}, [4, 2])
    text = page(Report(db).html).text
    assert "The best is up against constraint 0 max 0." in text
    assert re.search(r"constraint 0 max 0\|binds\|to [\d.]+: gains about [^|]+\|0\|0", text)
    assert "constraint 1 max 0|has room||-1|1|" in text


def test_where_no_model_predicts_held_out_results_the_page_says_so_and_gives_no_figure(report):
    page = report(np.random.default_rng(0).random(200).tolist())
    assert "no model of the results near the best predicts held-out ones" in page.text
    assert "Hardly matters" not in page.text


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        (
            [*range(100, 60, -1), *[61 - 1e-4 * i for i in range(60)]],
            "Probably not: the last real gain came with result 40 of 100, 60",
        ),
        (range(200, 100, -1), "Probably: the last real gain came with result 100 of 100."),
    ],
)
def test_the_page_says_how_long_ago_the_last_real_gain_was(report, values, advice):
    assert advice in report(list(map(float, values))).text


def test_a_fit_shows_the_errors_and_the_correlation_of_linear_regression(optimize, page, db):
    t = np.linspace(1, 3, 30)
    y = 2 + 0.5 * t + np.random.default_rng(0).normal(0, 0.1, 30)
    (slope, offset), covariance = np.polyfit(t, y, 1, cov=True)
    errors = np.sqrt(np.diag(covariance))
    optimize(lambda a, b: Residuals(a + b * t - y), {"a": (0, 5), "b": (-2, 2)}, 40)
    text = page(Report(db).html).text
    assert f"|a|{offset:.3f} ± {errors[1]:.3f}|" in text
    assert f"|b|{slope:.3f} ± {errors[0]:.3f}|" in text
    assert f"|b|{covariance[0, 1] / errors.prod():+.2f}" in text


@pytest.mark.parametrize(("objectives", "plots"), [(2, 2), (4, 6)])
def test_several_objectives_get_their_front_in_each_pair_and_its_hypervolume(report, objectives, plots):
    values = np.tile([[1.0, 3], [2, 2], [3, 1], [2.5, 2.5]], objectives // 2)
    page = report(values, n_objectives=objectives)
    assert "The front has 3 results" in page.text
    assert "hypervolume" in page.text
    assert [path["d"].count("M") for path in page.paths if path["class"] == "dots front"] == [3] * plots


def test_a_report_is_saved_whole_and_shown_in_a_frame_but_never_over_its_study(report, db, page):
    report([1.0, 2.0])
    before, made = db.read_bytes(), Report(str(db))
    assert made.save(db.with_suffix(".html")).read_text(encoding="utf-8") == made.html
    frame = page(made._repr_html_())
    assert (frame.tags, frame.attributes["srcdoc"]) == ({"iframe"}, made.html)
    with pytest.raises(ValueError, match="a study's own file"):
        made.save(db)
    assert db.read_bytes() == before
    with Study.open(db) as study:
        assert Report(study).html == made.html


NUMBERS = st.sampled_from([0.0, 1.0, -2.5, 7.0, 1e-300, 1e300, math.inf, -math.inf, math.nan]) | st.floats(
    -9, 9
)
VARIABLES = [
    (0, 1),
    (2, 2),
    Real(1e-9, 1, log=True),
    Real(0, 1, step=0.3),
    Integer(1, 9, log=True),
    Choice(["a", "b"]),
]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.data())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_study_gets_a_page_with_real_coordinates(tmp_path_factory, page, data):
    space = data.draw(st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=3))
    k, limits = data.draw(st.integers(1, 3)), data.draw(st.integers(0, 2))
    noisy, fit = (k == 1 and data.draw(st.booleans()) for _ in range(2))
    rows = data.draw(st.lists(st.lists(NUMBERS, min_size=5, max_size=5), max_size=5))
    path = tmp_path_factory.mktemp("any") / "run.db"
    with Study(
        path, [(-1, 1), *space], "gde3" if k > 1 else "de", seed=0, n_objectives=k, noisy=noisy
    ) as study:
        batch = study.ask(data.draw(st.sampled_from([40, 3, 0])) + len(rows))
        rows += [[x.sum(), x[0] ** 2, -x[0], x[0], -1] for x in batch.x[len(rows) :]]
        values = [Residuals(row[:3]) if fit else row[:k] if k > 1 else row[0] for row in rows]
        study.tell(batch, values, [row[3 : 3 + limits] for row in rows] if limits and rows else None)
        made = page(Report(study).html)
        assert describe(read_record(study))
    assert all(re.fullmatch(r"[MLHVhv\d. -]*", path["d"]) for path in made.paths)


def test_with_noise_a_lucky_draw_is_neither_the_answer_nor_a_gain(db, page):
    x = np.repeat([0.9, 0.2, 0.21, 0.22], 20)[:, None]
    values = 10 * x[:, 0] + np.random.default_rng(0).normal(0, 0.5, 80)
    with Study(db, [(0, 1)], "de", noisy=True) as study:
        study.add(x, values)
        text, result = page(Report(study).html).text, study.result
    assert f"{digits.with_error(result.fun, result.fun_error)}best value" in text
    assert "Probably not" in text
