"""Labelled data is matched by name, and only its contents are read as numbers."""

import math
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from askde import Choice, DEOptimizer, Integer

pytestmark = pytest.mark.filterwarnings("error")

SPACE = {"k": (0, 10), "c": (0, 10)}
TABLE = pd.DataFrame({"c": [1.0, 2.0], "k": [9.0, 8.0]})
Point = namedtuple("Point", "c k")


def asked(n, **options):
    opt = DEOptimizer(SPACE, "gde3" if options else "de", seed=0, **options)
    return opt, opt.ask(n)


@pytest.mark.parametrize(
    "points",
    [
        TABLE,
        TABLE.set_axis([7, 3]),
        TABLE.to_records(index=False),
        TABLE.to_dict("list"),
        TABLE.to_dict("series"),
        TABLE.to_dict("records"),
        [TABLE.iloc[0], TABLE.iloc[1][["k", "c"]]],
        list(TABLE.to_records(index=False)),
        [Point(1, 9), Point(2, 8)],
        TABLE.set_axis([1, 0], axis=1),
        pd.DataFrame([[9, 1], [8, 2]]),
    ],
)
def test_the_columns_of_points_are_matched_by_name(points):
    assert DEOptimizer(SPACE, "de", x0=points).ask(2).x.tolist() == [[9, 1], [8, 2]]
    opt = DEOptimizer(SPACE, "de")
    opt.add(points, [1.0, 2.0])
    assert opt.result.params == {"k": 9, "c": 1}


@pytest.mark.parametrize("point", [TABLE.iloc[0], TABLE.to_records(index=False)[0], Point(1, 9), TABLE[:1]])
def test_one_labelled_point_is_matched_by_name(point):
    assert DEOptimizer(SPACE, x0=point).ask(1).params == [{"k": 9, "c": 1}]


def test_a_table_holds_options_or_plainly_their_positions():
    space = {"m": Choice(["steel", "wood"]), "d": Choice([1, 2, 4]), "n": Integer(0, 5)}
    for m in ("wood", 1, 1.0):
        table = pd.DataFrame({"n": [3], "d": [2], "m": [m]})
        assert DEOptimizer(space, x0=table).ask(1).params == [{"m": "wood", "d": 2, "n": 3}]
    with pytest.raises(ValueError, match=r"x0\['d'\]: expected one of \[1, 2, 4\], got 0"):
        DEOptimizer(space, x0=pd.DataFrame({"n": [3], "d": [0], "m": [1]}))


def test_an_option_that_is_a_list_is_no_column():
    opt = DEOptimizer({"layers": Choice([[8, 8], [4, 2]])}, x0={"layers": [4, 2]})
    assert opt.ask(1).params == [{"layers": [4, 2]}]


def test_variables_without_names_take_a_table_by_position():
    assert DEOptimizer([(0, 10)] * 2, "de", x0=TABLE).ask(2).x.tolist() == [[1, 9], [2, 8]]
    with pytest.raises(ValueError, match="labels in one order"):
        DEOptimizer([(0, 10)] * 2, x0=[TABLE.iloc[0], TABLE.iloc[1][["k", "c"]]])


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (TABLE.rename(columns={"k": "K"}), r"expected the variables \['k', 'c'\], got \['c', 'K'\]"),
        (TABLE.set_axis(["k", "k"], axis=1), "each label once"),
        ({"k": [1, 2], "c": [1]}, "columns of one length"),
        ({"k": TABLE.k, "c": TABLE.c[::-1]}, "in another order"),
        (TABLE.astype(str), r"x\['k'\]: expected a finite number, got '9.0'"),
        (np.ma.array([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]]), "expected numbers"),
    ],
)
def test_labels_that_do_not_settle_it_are_refused(points, message):
    with pytest.raises(ValueError, match=message):
        DEOptimizer(SPACE).add(points, [1, 2])


@pytest.mark.parametrize(
    "values",
    [
        pd.DataFrame([5.0, 2.0]),
        pd.DataFrame({"loss": [5, 2]}),
        {"loss": [5, 2]},
        {1: 2.0, 0: 5.0},
        pd.Series([2.0, 5.0], index=pd.Index([1, 0], name="id")),
        pd.Series([pd.NA, 2], dtype="Float64"),
        np.array([(5.0,), (2.0,)], dtype=[("loss", float)]),
        [pd.DataFrame([5.0]), pd.DataFrame([2.0])],
    ],
)
def test_only_the_contents_of_labelled_values_are_read(values):
    opt, batch = asked(2)
    opt.tell(batch, values)
    assert (opt.result.fun, opt.result.id) == (2, 1)


def test_rows_in_a_doubtful_order_are_refused():
    opt, batch = asked(3)
    table = pd.DataFrame({"id": batch.ids, "f": [3.0, 1.0, 2.0]})
    for arguments in [(batch, table.f.sort_values()), (table.id, table.f.sort_values())]:
        with pytest.raises(ValueError, match="in another order"):
            opt.tell(*arguments)
    with pytest.raises(ValueError, match="in another order"):
        opt.add(TABLE[::-1], pd.Series([1.0, 2.0]))
    with pytest.raises(ValueError, match="one column of ids"):
        opt.tell(pd.DataFrame([0]), 1.0)
    table = table.sort_values("f")
    opt.tell(table.id, table.f)
    assert (opt.result.fun, opt.result.id) == (1, 1)


@pytest.mark.parametrize(
    "later",
    [
        pd.DataFrame({"b": [-2], "a": [-1]}),
        pd.Series({"b": -2, "a": -1}),
        {"b": -2, "a": -1},
        {"b": [-2], "a": [-1]},
        [{"b": -2, "a": -1}],
        np.array([(-2, -1)], dtype=[("b", float), ("a", float)]),
        [-1, -2],
    ],
)
def test_constraints_are_matched_to_the_first_labels(later):
    opt, batch = asked(3)
    opt.tell(batch[0], 5.0, {"a": 0, "b": 0})
    opt.tell(batch[1], 1.0, later)
    assert opt.result.constraints.tolist() == [-1, -2]
    with pytest.raises(ValueError, match=r"expected the labels \['a', 'b'\], got \['a', 'c'\]"):
        opt.tell(batch[2], (0.0, {"a": 0, "c": 0}))


def test_objectives_are_matched_to_the_first_labels():
    opt, batch = asked(4, n_objectives=2)
    opt.tell(batch[0], {"mass": 5, "cost": 6})
    opt.tell(batch[1:], pd.DataFrame({"cost": [2, 9, 0], "mass": [1, 9, math.nan]}))
    assert (opt.result.front.fun.tolist(), opt.result.n_failed) == ([[1, 2]], 1)


@pytest.mark.parametrize(
    "flags",
    [[True, False], np.array([[True], [False]]), [[np.True_], [-0.5]], pd.DataFrame({"hot": [True, False]})],
)
def test_true_as_a_constraint_is_violated_and_warns_once(flags):
    opt, batch = asked(4)
    with pytest.warns(UserWarning, match="True counts as 1, which is violated"):
        opt.tell(batch[:2], [1, 2], flags)
    opt.tell(batch[2:], [0, 3], flags)
    assert opt.result.fun == 2
