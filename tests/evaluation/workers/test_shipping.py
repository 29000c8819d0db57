import importlib
import os
import random
import sys
import textwrap
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from joblib import Parallel, delayed, parallel_config

from askde import DEOptimizer, evaluate, minimize

BOX = [(0, 1)]


@pytest.fixture
def batch():
    return DEOptimizer(BOX, "de", seed=0).ask(4)


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes a module, and imports or reloads it. Any warning that a test does not expect fails it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    names = set()

    def write(name, source, load=True):
        (tmp_path / f"{name}.py").write_text(textwrap.dedent(source))
        importlib.invalidate_caches()
        names.add(name)
        if load:
            return (
                importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)
            )
        return None

    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        yield write
    for name in names:
        del sys.modules[name]


def test_kept_workers_follow_a_reload_also_of_a_module_that_no_name_leads_to(module, batch):
    module("part", "N = 1")
    model = module("model", "import importlib\ndef f(x): return importlib.import_module('part').N")
    assert evaluate(model.f, batch[:1], 1) == [1]
    module("part", "N = 22")
    assert evaluate(model.f, batch[:1], 1) == [22]


def test_settings_reach_the_workers_by_every_way_that_code_reads_them(module, batch):
    config = module("config", "A = 0\nTABLE = {'b': 0}\nLATE = 0\nimport numpy\nDATA = numpy.zeros(2)")
    model = module(
        "model",
        """
        import config, functools
        from config import TABLE
        class Base:
            rate = 0
        class Model(Base):
            def __call__(self, x):
                from config import LATE
                return config.A + TABLE["b"] + self.rate + LATE + solver() + config.DATA[1] + cached()
        def solver(): return 0
        SCALE = 0
        @functools.cache
        def cached(): return SCALE
        """,
    )
    assert evaluate(model.Model(), batch[:1], 1) == [0]
    config.A, config.TABLE["b"], model.Base.rate, config.LATE, model.solver = 1, 2, 4, 8, lambda: 16
    config.DATA[1], model.SCALE = 32, 64
    assert evaluate(model.Model(), batch[:1], 1) == [127]
    config.A = 0
    assert minimize(lambda x, fun: fun(x), BOX, budget=1, timeout=99, args=model.Model()).fun == 126


def test_a_modules_own_state_stays_each_workers_own_and_is_not_warned_of(module):
    model = module(
        "model",
        """
        import ctypes, logging, os, tempfile, threading
        library, scratch = ctypes.CDLL(None), tempfile.TemporaryDirectory()
        lock, log, names, pid = threading.Lock(), logging.getLogger("model"), {"a", "b", "c"}, None
        def f(x):
            global pid
            with lock:
                pid = pid or os.getpid()
            log.debug((names, library.getpid(), scratch.name))
            return pid
        """,
    )
    assert model.f(0) == os.getpid() != minimize(model.f, BOX, budget=1, n_jobs=1).fun
    model.scratch.cleanup()


def test_kept_workers_keep_what_the_function_has_built_up(module, batch):
    model = module(
        "model",
        """
        import os, types
        cache, solver = {}, types.SimpleNamespace(calls=0)
        def f(x):
            if not cache:
                cache["pid"] = os.getpid()
            solver.calls += 1
            return cache["pid"], [solver.calls]
        """,
    )
    model.cache["pid"] = os.getpid()
    (first, _), (second, calls) = (evaluate(model.f, batch[:1], 1)[0] for _ in range(2))
    assert (first == second != os.getpid(), calls) == (True, [2])


def test_what_cannot_be_carried_over_gets_one_warning_with_its_name(module):
    source = "import os\nPID = os.getpid()\ndef f(x): return PID + g()\ndef g(): return {}"
    model = module("model", source.format(0))
    module("model", source.format(0.5), load=False)
    with pytest.warns(RuntimeWarning, match=r"their own model\.PID, model\.g, .* reload the module") as seen:
        result = minimize(model.f, BOX, "de", budget=4, n_jobs=2)
    assert sum(each.category is not ResourceWarning for each in seen) == 1  # those are from garbage
    assert int(result.fun) != os.getpid()


def test_an_executors_workers_keep_what_they_have_and_a_difference_is_warned_of(module, batch):
    model = module(
        "model", "SITE, DB = 1, None\ndef connect():\n global DB; DB = 10\ndef f(x): return SITE + DB"
    )
    with ProcessPoolExecutor(1, get_context("spawn"), model.connect) as executor:
        assert evaluate(model.f, batch, executor=executor) == [11] * 4
        model.SITE = 7
        with pytest.warns(RuntimeWarning, match=r"their own model\.SITE, which") as seen:
            evaluate(model.f, batch, executor=executor)
    assert sum(each.category is not ResourceWarning for each in seen) == 1  # those are from garbage


@pytest.mark.parametrize("on_executor", [False, True])
def test_no_worker_and_no_call_repeats_a_generators_draws(on_executor, module, batch):
    model = module("model", "import numpy as np\nRNG = np.random.default_rng(0)\nnp.random.seed(0)")
    new, old, plain = np.random.default_rng(1), np.random.RandomState(2), random.Random(3)

    def draws(x):
        shared = np.random.random()  # noqa: NPY002
        return 0, [
            new.random(),
            new.spawn(1)[0].random(),
            old.rand(),
            plain.random(),
            model.RNG.random(),
            shared,
        ]

    with ProcessPoolExecutor(2) as executor:
        options = {"executor": executor} if on_executor else {"n_jobs": 2}
        rows = [row for _ in range(2) for _, row in evaluate(draws, batch, **options)]
    assert len(np.unique(rows)) == 8 * 6


def test_a_seeded_generator_gives_one_run_and_a_lone_worker_draws_as_this_process_would():
    def best(**options):
        rng = np.random.default_rng(0)
        return minimize(lambda x: rng.random(), BOX, "de", budget=6, **options).fun

    assert best(n_jobs=1) == best()
    assert best(n_jobs=2) == best(n_jobs=2)


@pytest.mark.skipif(sys.platform == "win32", reason="no fork")
def test_the_function_may_have_a_pool_of_its_own(script):
    process = script("""
        import concurrent.futures, multiprocessing, askde
        class Part:
            size = 2
        def size(part): return part.size
        def f(x, method):
            with multiprocessing.get_context(method).Pool(1) as pool:
                return sum(pool.map(size, [Part(), Part()]))
        if __name__ == "__main__":
            for method in "fork", "spawn":
                print(askde.minimize(f, [(0, 1)], budget=1, timeout=99, args=method).fun)
            with concurrent.futures.ProcessPoolExecutor(1) as executor:
                print(askde.minimize(f, [(0, 1)], budget=1, executor=executor, args="fork").fun)
    """)
    assert process.communicate() == ("4.0\n" * 3, "")


def test_inside_a_joblib_worker_a_crash_still_fails_one_evaluation(batch):
    def crashes():
        return evaluate(lambda x: os._exit(3), batch[:1], n_jobs=1)[0].error

    def chooses_threads():
        with parallel_config("threading"):
            return evaluate(lambda x: os.getpid(), batch[:1], n_jobs=2) == [os.getpid()]

    got = Parallel(2, backend="threading")([delayed(crashes)(), delayed(chooses_threads)()])
    assert got == ["the worker exited with code 3", True]
