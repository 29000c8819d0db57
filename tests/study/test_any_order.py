import shutil

import numpy as np
import pytest

from askde import Choice, Integer, Outcome, Real, Study


def random_space(rng):
    variables = {
        "a": Real(rng.choice([-2, 0]), rng.choice([1, 3]), step=rng.choice([None, None, 0.5])),
        "n": Integer(1, rng.choice([2, 5])),
        "c": Choice(rng.permutation(list("xyz"))[: rng.integers(2, 4)].tolist()),
    }
    return {str(name): variables[name] for name in rng.permutation(list(variables))}


def score(params, outputs, limit):
    return Outcome(outputs["f"], outputs=outputs), [params["n"] - limit]


def act(study, rng, limit):
    """One call of any kind. Returns the limit that holds then."""
    history = study.history
    ids, status = history["id"], history["status"]

    def some(rows):
        return rng.permutation(np.flatnonzero(rows))[: rng.integers(1, 4)]

    def results(rows):
        return [
            None if rng.random() < 0.2 else score({"n": history["params.n"][row]}, {"f": rng.random()}, limit)
            for row in rows
        ]

    match rng.choice(["ask"] * 3 + ["tell", "hold"] * 2 + ["add", "forget", "retry", "correct", "revise"]):
        case "ask":
            study.ask(4)
        case "tell" | "hold" as call:
            rows = some(status == "pending")
            getattr(study, call)(ids[rows], results(rows))
        case "add":
            params = {"a": 0.5, "n": 1, "c": study.space["c"].options[0]}
            study.add(params, [score(params, {"f": rng.random()}, limit)])
        case "forget":
            study.forget(ids[some(status != "")])
        case "retry":
            study.retry()
        case "correct":
            rows = some(status != "pending")
            study.correct(ids[rows], results(rows))
        case "revise":
            limit = int(rng.integers(1, 4))
            study.revise(random_space(rng), rescore=lambda *result: score(*result, limit))
    return limit


@pytest.mark.filterwarnings("ignore:One point gave different values")
@pytest.mark.parametrize(("seed", "variant"), [(0, "de"), (1, "auto"), (2, "lshade")])
def test_after_any_calls_the_result_is_what_the_history_says_and_the_run_resumes_alike(path, seed, variant):
    rng, limit = np.random.default_rng(seed), 2
    study = Study(path, random_space(rng), variant, budget=60, seed=seed)
    reader = Study.open(path, read_only=True)
    for turn in range(70):
        limit = act(study, rng, limit)
        history = reader.history
        counts, told = np.equal(history["aside"], None), history["status"] != "pending"
        paid = told & (history["id"] >= 0) & (history["aside"] != "forgotten")
        feasible = counts & (history["status"] == "done") & (history["params.n"] <= limit)
        assert history["feasible"].tolist() == feasible.tolist()
        for handle in (study, reader):
            assert handle.pending.ids.tolist() == history["id"][counts & ~told].tolist()
            assert (handle.result.nfev, handle.result.feasible) == (paid.sum(), feasible.any())
            assert not feasible.any() or handle.result.fun == history["value"][feasible].min()
        if turn % 10 == 9:
            with Study.open(shutil.copy(path, path.with_name("copy.db"))) as copy:
                assert np.array_equal(copy.ask(2).x, study.ask(2).x)
    assert study.revisions
