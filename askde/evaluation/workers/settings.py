"""Carries the settings of the user's modules to a worker, which has imported them anew."""

import ast
import functools
import importlib
import pickle
import sys
import tokenize
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from askde.evaluation.workers.survey import Place, Setting, Survey

_LARGEST = 1_000_000  # bytes of one value that is sent along
_SHOWN = 5


_agreed: dict[
    Place, bytes
] = {}  # in a worker: settings that were once the caller's; what it did since is its own


class Carried(NamedTuple):
    place: Place
    digest: bytes
    pickled: bytes | None  # None if the worker's own value must not be replaced
    is_blank: bool
    is_filled: bool  # by the function itself


def carry(survey: Survey) -> list[Carried]:
    carried = []
    for place, (value, digest, size) in survey.settings.items():
        pickled = None
        # What an import computes may belong to its process, as a scratch folder or a handle does.
        if size <= _LARGEST and (isinstance(value, float | np.ndarray) or not _is_computed(place)):
            with suppress(Exception):
                pickled = cloudpickle.dumps(value)
        carried.append(Carried(place, digest, pickled, _is_blank(value), place in survey.filled))
    return carried


def adopt(carried: list[Carried], describe: Callable[[Any], Setting], own_process: bool) -> str | None:
    """Take the caller's settings, unless the process is an executor's. Returns a warning of what differs."""

    def differing() -> Iterator[tuple[Any, Carried]]:
        for setting in carried:
            if _agreed.get(setting.place) == setting.digest:
                continue
            with suppress(Exception):  # a module that cannot be imported here is not in use here
                module, (*classes, name) = setting.place
                owner = functools.reduce(getattr, classes, importlib.import_module(module))
                own = vars(owner).get(name)
                is_cache = setting.is_filled and _is_blank(own)
                is_initialized = setting.is_blank and not own_process  # by the executor, perhaps
                if is_cache or is_initialized or describe(own).digest == setting.digest:
                    _agreed[setting.place] = setting.digest
                else:
                    yield owner, setting

    for owner, setting in list(differing()) if own_process else []:
        if setting.pickled is not None:
            with suppress(Exception):
                setattr(owner, setting.place.path[-1], pickle.loads(setting.pickled))
    if not (names := [str(setting.place) for _, setting in differing()]):
        return None
    listed = ", ".join(names[:_SHOWN]) + (f" and {len(names) - _SHOWN} more" if names[_SHOWN:] else "")
    restart = "" if own_process else " and restart the executor's workers"
    return (
        f"The workers may run another model than this process: they have their own {listed}, which is not "
        "as it is here. If you have set it since the import, pass it to the function instead, or set it "
        f"inside the function. If you have edited the file, reload the module{restart}."
    )


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, dict | list | set) and not value)


def _is_computed(place: Place, depth: int = 0) -> bool:
    """Whether the module's source gives that name anything but a literal or a definition."""
    module = sys.modules.get(place.module)
    try:
        with tokenize.open(getattr(module, "__file__", None) or "") as file:
            bindings = _bindings(file.read())
    except (OSError, SyntaxError, ValueError):
        return True
    for node in bindings.get(place.path[-1], []) or bindings.get("*", []):
        if isinstance(node, ast.ImportFrom) and depth < 5:
            parents = (getattr(module, "__package__", None) or "").rsplit(".", max(node.level - 1, 0))[:1]
            source = ".".join(filter(None, [*parents[: node.level], node.module]))
            name = next((alias.name for alias in node.names if alias.asname == place.path[-1]), None)
            if _is_computed(Place(source, (name or place.path[-1],)), depth + 1):
                return True
        elif not isinstance(node, ast.Assign | ast.AnnAssign) or any(
            isinstance(part, ast.Call | ast.Name) for part in ast.walk(node.value or ast.Pass())
        ):
            return True
    return False


@functools.lru_cache(maxsize=64)
def _bindings(source: str) -> dict[str, list[ast.AST]]:
    """The statements outside functions that bind each name, or an item or attribute of it."""
    bindings: dict[str, list[ast.AST]] = {}
    nodes: list[tuple[ast.AST, ast.AST]] = [(node, node) for node in ast.parse(source).body]
    for node, statement in nodes:
        if isinstance(node, ast.alias):
            bindings.setdefault(node.asname or node.name, []).append(statement)
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            for name in (part.id for part in ast.walk(node) if isinstance(part, ast.Name)):
                bindings.setdefault(name, []).append(statement)
        elif not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            nodes += [(c, c if isinstance(c, ast.stmt) else statement) for c in ast.iter_child_nodes(node)]
    return bindings
