"""A benchmark is a declaration: problems, contenders and a measure."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from askde.benchmarks.contenders import PEERS, Contender, peer, variant
from askde.benchmarks.options import CACHE, JOBS, OUT, REUSE, SEED, Option
from askde.benchmarks.problems.conditions import PLAIN, Condition
from askde.benchmarks.problems.task import Task
from askde.benchmarks.runner import Entry, measure
from askde.benchmarks.runs import Runs
from askde.benchmarks.tables import Table
from askde.extras import require

# Tables, and functions that draw on a matplotlib figure, each with the name of its file.
Outputs = Iterable[tuple[str, Table | Callable[[Any], None]]]


@dataclass(frozen=True)
class Benchmark:
    summary: str
    example: str
    measure: "Callable[[Bench], Outputs]"
    # The tasks of each part, from the options. A timing has none.
    problems: Callable[[Namespace], Mapping[str, Sequence[Task]]] | None = None
    # Default contenders: names, or peers that only this benchmark has. None for no --peers or --variants.
    peers: Sequence[str | Contender] | None = None
    variants: Sequence[str] = ("auto",)
    options: Sequence[Option] = ()

    @property
    def own_peers(self) -> dict[str, Contender]:
        return {each.name: each for each in self.peers or () if isinstance(each, Contender)}

    def all_options(self) -> list[Option]:
        options = list(self.options)
        if self.peers is not None:
            default = " ".join(each if isinstance(each, str) else each.name for each in self.peers)
            known = f"{', '.join({**self.own_peers, **PEERS})}, or any pymoo:CLASS or nevergrad:NAME"
            options.append(Option("--variants", " ".join(self.variants), "askde's variants", str, "*"))
            options.append(Option("--peers", default, known, str, "*"))
        return [*options, *([SEED, JOBS, REUSE, CACHE] if self.problems else []), OUT]

    def run(self, options: Namespace) -> None:
        """Print each table as it comes, and save the tables and plots."""
        for name, output in self.measure(Bench(self, options)):
            if isinstance(output, Table):
                output.save(options.out, name)
                if output.printed:
                    print(output, end="\n\n", flush=True)
                continue
            try:
                figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
            except ImportError as error:
                print(f"askde: no plot: {error}", file=sys.stderr)
                continue
            output(figure)
            figure.savefig(options.out / f"{name}.png")


@dataclass
class Bench:
    """What a measure works with: the options, the tasks of each part, and the contenders' runs on them."""

    benchmark: Benchmark
    options: Namespace

    @cached_property
    def parts(self) -> dict[str, list[Task]]:
        parts = self.benchmark.problems(self.options) if self.benchmark.problems else {}
        return {name: [replace(task, seed=self.options.seed) for task in parts[name]] for name in parts}

    @cached_property
    def contenders(self) -> list[Contender]:
        require("scipy.stats", "bench")  # the tables need it: say so before the runs, not after
        variants, peers = dict.fromkeys(self.options.variants), dict.fromkeys(self.options.peers)
        if not variants and not peers:
            raise ValueError("--variants and --peers are both empty; expected at least one optimizer")
        return [
            *map(variant, variants),
            *(self.benchmark.own_peers.get(name) or peer(name) for name in peers),
        ]

    @property
    def runs(self) -> Runs:
        return Runs(self.options.out, self.options.jobs, self.options.reuse)

    def entries(
        self, tasks: Sequence[Task], condition: Condition = PLAIN, without: Collection[str] = ()
    ) -> list[Entry]:
        """The runs of each contender that the condition applies to, but for those named in `without`."""
        return [
            measure(each, tasks, self.runs if each.is_variant else self._peer_runs, condition)
            for each in self.contenders
            if each.name not in without and (each.is_variant or not condition.loop)
        ]

    @cached_property
    def _peer_runs(self) -> Runs:
        """Peers are slow and do not change with askde, so all of a user's benchmarks share their runs."""
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        writable = os.access(cache if cache.exists() else cache.parent, os.W_OK)
        return replace(
            self.runs, folder=self.options.cache or (cache / "askde" if writable else self.options.out)
        )
