import gc
import os
import signal

# Before numpy loads: small matrices gain nothing from threads, and test workers would fight over them.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")

# A shell's background jobs ignore Ctrl-C, and would pass that on to the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

import pytest  # noqa: E402


def pytest_collection_finish():
    gc.freeze()  # or every collection of garbage walks through all that the hosts have imported


@pytest.fixture(scope="module", autouse=True)
def _no_garbage_for_the_next(request):
    """The hosts leave open sockets and files behind, which would warn in whatever test collects them."""
    yield
    if {"adapters", "evaluation"} & set(request.path.parts[-3:]) or request.path.stem == "test_manual":
        gc.collect()


@pytest.fixture
def drive():
    """Runs an optimizer to its end on a vectorized function, and returns the batches."""

    def run(opt, fun, n=None):
        batches = []
        while not opt.done:
            batches.append(opt.ask(n))
            assert len(batches[-1]), "the run is not done, but has nothing to hand out"
            opt.tell(batches[-1], fun(batches[-1].x))
        return batches

    return run
