import json
import math
import subprocess
import sys

import numpy as np
import pytest

gest = pytest.importorskip("gest_api.vocs")

from askde.adapters.gest import AskDEGenerator  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def generator(variables=None, objectives=None, settings=None, **fields):
    objectives = {"f": "MINIMIZE"} if objectives is None else objectives
    vocs = gest.VOCS(variables=variables or {"x": [-5, 5], "y": [-5, 5]}, objectives=objectives, **fields)
    return AskDEGenerator(vocs, **{"seed": 0, **(settings or {})})


def run(generator, simulate, evaluations):
    for _ in range(evaluations // 4):
        generator.ingest([point | simulate(**point) for point in generator.suggest(4)[::-1]])
    return generator.result


def test_it_maximizes_over_every_kind_of_variable_and_passes_constants_on():
    variables = {
        "x": [-5, 5],
        "n": gest.ContinuousVariable(domain=[0, 20], dtype=int),
        "size": {0.5, 8, 1, 2, 4},
        "metal": {"steel", "tin", "lead"},
        "pair": gest.ContinuousVariable(domain=[0, 1], dtype=(float, (2,))),
    }

    def simulate(x, n, size, metal, pair, load, _id):
        assert (type(x), type(n), pair.shape) == (float, int, (2,))
        misses = [x - load, (n - 7) / 5, math.log2(size) - 1, metal != "tin", *(pair - [0.2, 0.9])]
        return {"f": -sum(miss**2 for miss in misses), "note": "ignored"}

    own = generator(variables, {"f": "MAXIMIZE"}, constants={"load": 3}, observables={"note"})
    params = run(own, simulate, 300).params
    assert params.pop("pair") == pytest.approx([0.2, 0.9], abs=0.02)
    assert params == pytest.approx({"x": 3, "n": 7, "size": 2, "metal": "tin", "load": 3}, abs=0.02)


@pytest.mark.parametrize(
    ("constraint", "best"),
    [(["LESS_THAN", -1], -1), (["GREATER_THAN", 2], 2), (["BOUNDS", 1, 3], 1), (["BOUNDS", -3, -2], -2)],
)
def test_each_kind_of_constraint_is_kept(constraint, best):
    own = generator(constraints={"c": constraint})
    x = run(own, lambda x, y, _id: {"f": x**2 + y**2, "c": x}, 120).params["x"]
    assert x == pytest.approx(best, abs=0.01) and own.vocs.constraints["c"].check(x)


@pytest.mark.parametrize("constraint", [["LESS_THAN", 0], ["GREATER_THAN", 0], ["BOUNDS", 0, math.inf]])
def test_a_value_on_the_limit_is_feasible_just_where_the_standard_says_so(constraint):
    own = generator(constraints={"c": constraint})
    own.ingest([{"x": 0, "y": 0, "f": 1, "c": 0}])
    assert own.result.feasible == own.vocs.constraints["c"].check(0)


def test_a_limit_on_an_array_holds_for_each_element():
    own = generator(constraints={"c": gest.LessThanConstraint(value=1, dtype=(2,))})
    own.ingest([{"x": 0, "y": 0, "f": 1, "c": [0, 2]}, {"x": 1, "y": 0, "f": 2, "c": [0, 0]}])
    assert own.result.fun == 2


@pytest.mark.parametrize(
    "result", [{}, {"f": None, "c": 0}, {"f": math.nan, "c": 0}, {"f": 1}, {"f": 1, "c": math.nan}]
)
def test_a_missing_or_nan_output_is_a_failure(result):
    own = generator(constraints={"c": ["LESS_THAN", 1]})
    own.ingest([own.suggest(1)[0] | result])
    assert (own.result.nfev, own.result.n_failed, own.result.params) == (1, 1, None)


def test_default_values_are_suggested_first():
    variables = {"x": gest.ContinuousVariable(domain=[0, 9], default_value=2), "y": [0, 1]}
    variables["size"] = gest.DiscreteVariable(values={10, 20, 40}, default_value=40)
    assert generator(variables).suggest(1) == [{"x": 2, "y": 0.5, "size": 40, "_id": 0}]


def test_it_gives_exactly_the_number_asked_for_past_the_budget_too():
    own = generator(settings={"budget": 10})
    batches = [own.suggest(n) for n in (0, 7, 30, None)]
    assert [len(batch) for batch in batches[:3]] == [0, 7, 30] and batches[3]
    ids = [point["_id"] for batch in batches for point in batch]
    assert len(set(ids)) == len(ids)


def test_a_finite_space_refuses_more_than_is_left_and_loses_none():
    own = generator({"a": {1, 2, 3}, "b": {"x", "y"}})
    first = own.suggest(4)
    with pytest.raises(ValueError, match="the 2 points left"):
        own.suggest(3)
    assert len({(point["a"], point["b"]) for point in first + own.suggest(1) + own.suggest()}) == 6


def test_it_learns_the_point_that_comes_back_and_foreign_ones_cost_no_budget():
    own = generator({"x": [0, 0.1], "size": {0.1, 0.3}})
    first, second = own.suggest(2)
    own.ingest([{"_id": np.int64(first["_id"]), "x": np.float32(0.1), "size": np.float32(0.3), "f": 3}])
    assert own.result.params == {"x": 0.1, "size": 0.3}
    own.ingest([{"_id": float(second["_id"]), "f": 4}, {"x": 0.05, "size": 0.1, "f": 2}])
    assert (own.result.params, own.result.nfev) == ({"x": 0.05, "size": 0.1}, 2)


@pytest.mark.parametrize("blank", [None, math.nan, np.float32("nan")])
def test_a_blank_id_in_a_table_marks_a_point_from_elsewhere(blank):
    own = generator()
    own.ingest([{"x": 1, "y": 2, "f": 3, "_id": blank}])
    assert (own.result.fun, own.result.nfev) == (3, 0)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"_id": 99, "f": 1}, "_id.*got 99"),
        ({"_id": [1], "f": 1}, "_id"),
        ({"_id": 0, "f": 1}, "0"),
        ({"_id": 1, "f": "high"}, "f: expected a number"),
        ({"_id": 1, "f": [1, 2]}, "f: expected a number"),
        ({"x": 6, "y": 0, "f": 1}, "'x'"),
        ({"x": 1, "f": 1}, "y: expected a value"),
        (1.5, "a list of dicts"),
    ],
)
def test_a_bad_result_is_named_and_none_of_its_list_is_taken(bad, message):
    own = generator()
    good = [own.suggest(2)[0] | {"f": 1}, {"x": 0, "y": 0, "f": 2}]
    with pytest.raises(ValueError, match=message):
        own.ingest([*good, bad])
    assert own.result.x is None
    own.ingest(good)
    with pytest.raises(ValueError, match="no result yet"):
        own.ingest(good)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"variables": {"x": [0, 1], "t": "CONTEXTUAL"}}, "'t' is contextual"),
        ({"variables": {"x": [0, math.inf]}}, "'x': expected a finite domain"),
        ({"objectives": {"f": "EXPLORE"}}, "'f': expected one number to minimize or maximize"),
        ({"objectives": {"f": gest.MinimizeObjective(dtype=(3,))}}, "'f': expected one number"),
        ({"objectives": {}}, "at least one"),
        (
            {"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}, "settings": {"variant": "de"}},
            "several objectives",
        ),
    ],
)
def test_what_it_cannot_optimize_is_refused_by_name(fields, message):
    with pytest.raises(ValueError, match=message):
        generator(**fields)


ENSEMBLE = """
import json, math
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from askde.adapters.gest import AskDEGenerator

def simulate(point):
    f = (point["x"] - 3) ** 2 + (point["y"] - point["k"]) ** 2 + (point["metal"] != "tin")
    return {"f": math.nan if point["y"] < -3 else f, "c": point["x"]}

vocs = VOCS(
    variables={"x": [-5, 5], "y": [-5, 5], "metal": {"steel", "tin"}},
    constants={"k": 1.5}, objectives={"f": "MINIMIZE"}, constraints={"c": ["LESS_THAN", 2]},
)
generator = AskDEGenerator(vocs, budget=160, seed=0)
ensemble = Ensemble(
    sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
    gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=3),
    alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": ON_MANAGER}),
    exit_criteria=ExitCriteria(sim_max=160),
    libE_specs=LibeSpecs(comms="local", nworkers=3, gen_on_manager=ON_MANAGER, final_gen_send=True),
)
history, _, flag = ensemble.run()
ended = history[history["sim_ended"]]
best = ended["f"][(ended["c"] < 2) & (ended["f"] > 0)].min()
print(json.dumps([flag, len(ended), len(set(ended["sim_worker"])), best, generator.result.fun]))
"""


@pytest.mark.parametrize(
    "on_manager", [False, True], ids=["in batches, on a worker", "asynchronous, on the manager"]
)
def test_libensemble_runs_it_on_local_workers(on_manager, tmp_path):
    pytest.importorskip("libensemble")
    (tmp_path / "run.py").write_text(ENSEMBLE.replace("ON_MANAGER", str(on_manager)))
    done = subprocess.run(
        [sys.executable, "run.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    flag, ended, workers, best, answer = json.loads(done.stdout.splitlines()[-1])
    assert flag == 0 and ended >= 160 and workers == 2 + on_manager
    assert best == pytest.approx(1, abs=0.05)
    assert not on_manager or answer == best
