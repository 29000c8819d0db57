"""Each module here declares one `BENCHMARK`, and is the `askde bench` command of its name."""

import importlib
import pkgutil

from askde.benchmarks.benchmark import Benchmark


def benchmarks() -> dict[str, Benchmark]:
    return {
        module.name.replace("_", "-"): importlib.import_module(f"{__name__}.{module.name}").BENCHMARK
        for module in pkgutil.iter_modules(__path__)
    }
