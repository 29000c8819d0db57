"""Finds what a function depends on besides its argument: its modules' settings, and random generators.

A pickle holds only the name of a module, so a worker would otherwise know nothing of either.
"""

import dis
import functools
import hashlib
import itertools
import random
import sys
import types
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from askde.evaluation.objective import Objective

_MOST_OBJECTS = 50_000  # of one value; the rest of it is not looked at
_MOST_ELEMENTS = 1_000_000  # of an array; a larger one is sampled
_ATOMS = (type(None), bool, int, float, complex, str, bytes)
_ADDING = ("append", "add", "setdefault")
# The objects of these modules belong to one process, and always differ between two.
_HANDLES = {"cffi", "ctypes", "multiprocessing", "socket", "subprocess", "tempfile", "threading"}
_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)


class Place(NamedTuple):
    """A name in a module, or in one of its classes."""

    module: str
    path: tuple[str, ...]

    def __str__(self) -> str:
        return ".".join([self.module, *self.path])


class Setting(NamedTuple):
    value: Any
    digest: bytes  # the same in every process for the same content
    size: int  # bytes, roughly


class Survey:
    """Follows the names in the user's own code, from the objective on. Installed packages are not entered.

    Attributes
    ----------
    settings : dict
        The module-level values and functions that the code reads, and does not itself assign.
    filled : set
        The places to which the code adds items, as to a cache.
    generators : list
    scripted : list
        The functions and classes of the main script.
    """

    def __init__(self, objective: Objective) -> None:
        self.settings: dict[Place, Setting] = {}
        self.filled: set[Place] = set()
        self.generators: list[Any] = []
        self.scripted: list[Any] = []
        self._home = getattr(objective.fun, "__module__", None)  # the user's own, even if it is installed
        self._names: set[str] = set()
        self._assigned: set[Place] = set()
        self._modules: set[types.ModuleType] = set()
        self._met: dict[int, Any] = {}
        self._unread: deque[tuple[Place | None, Any]] = deque([(None, objective.fun), (None, objective.args)])
        while self._unread:
            self._read_all()
            for module in sorted(self._modules, key=lambda module: module.__name__):
                self._note(vars(module), self._names, Place(module.__name__, ()))
        for place in list(self.settings):
            if place in self._assigned or _is_rewritten(place, self.settings[place].value):
                del self.settings[place]

    def describe(self, value: Any) -> Setting:
        digest, size = hashlib.sha256(), 0
        queue, seen = deque([value]), {}
        for _ in range(_MOST_OBJECTS):
            if not queue:
                break
            item = queue.popleft()
            content = type(item).__name__.encode()
            with suppress(Exception):  # a lock or an open file has only its type to show
                if type(item) in _ATOMS:
                    content += item if type(item) is bytes else ascii(item).encode()
                elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
                    step = 1 if item.size <= _MOST_ELEMENTS else item.size // 1000
                    content += str(item.shape).encode() + np.asarray(item).flat[::step].tobytes()
                    size += item.nbytes - item.nbytes // step
                elif id(item) not in seen or type(item) is tuple:  # equal tuples are shared by chance
                    seen[id(item)] = item
                    queue.extend(itertools.islice(self._parts(item), _MOST_OBJECTS - len(queue)))
            digest.update(content + b",")
            size += len(content)
        return Setting(value, digest.digest(), sys.maxsize if queue else size)

    def _read_all(self) -> None:
        while self._unread:
            place, value = self._unread.popleft()
            if place is None:
                self.describe(value)
            elif place not in self.settings:
                self.settings[place] = self.describe(value)

    def _note(self, namespace: Mapping[str, Any], names: Any, owner: Place | None) -> None:
        for name in sorted(namespace.keys() & names):
            place = owner and Place(owner.module, (*owner.path, name))
            if name.startswith("__") and not isinstance(namespace[name], types.FunctionType):
                continue
            if place not in self.settings:
                self._unread.append((place, namespace[name]))

    def _parts(self, item: Any) -> Any:
        is_new = id(item) not in self._met
        self._met[id(item)] = item
        if isinstance(item, _GENERATORS):
            self.generators += [item] * is_new
            return []
        if isinstance(item, types.ModuleType):
            if item.__name__ != "__main__" and self._is_own(item.__name__):
                self._modules.add(item)
            return [item.__name__]
        if isinstance(item, type | types.FunctionType):
            if is_new and self._is_own(item.__module__):
                self._enter(item)
            return [item.__qualname__] if isinstance(item, type) else self._function_parts(item, is_new)
        return _contents(item)

    def _function_parts(self, function: Any, is_new: bool) -> list[Any]:
        cells = [cell for cell in function.__closure__ or () if cell != types.CellType()]
        captured = [function.__defaults__, function.__kwdefaults__, *(cell.cell_contents for cell in cells)]
        if hasattr(function, "__wrapped__"):  # what a decorator keeps, such as a cache, is no setting
            self._unread += [(None, captured)] * is_new
            return [function.__wrapped__]
        return [function.__code__ if self._is_own(function.__module__) else function.__qualname__, *captured]

    def _enter(self, item: Any) -> None:
        """Note what a class holds, or what a function names."""
        path = tuple(item.__qualname__.split("."))
        if item.__module__ == "__main__" and len(path) == 1:
            self.scripted.append(item)
        by_name = item.__module__ != "__main__" and "<" not in item.__qualname__  # else it travels whole
        if isinstance(item, type):
            owner = Place(item.__module__, path) if by_name else None
            self._note(vars(item), vars(item).keys() - {"_abc_impl"}, owner)
            self._unread.append((None, item.__bases__))
            return
        module, package = item.__globals__.get("__name__", ""), item.__globals__.get("__package__")
        if not self._is_own(module):  # another package's wrapper
            return
        names, assigned, filled, imported = _names_in(item.__code__)
        self._names |= names
        self._assigned |= {Place(module, (name,)) for name in assigned}
        self.filled |= {Place(module, (name,)) for name in filled}
        self._note(item.__globals__, names, Place(module, ()) if by_name else None)
        for name in imported:
            for spelling in (name, name.partition(".")[0], f"{package}.{name}".rstrip(".")):
                self._unread.append((None, sys.modules.get(spelling)))

    def _is_own(self, module: str | None) -> bool:
        package = (module or "").partition(".")[0]
        if package == "askde" or package in sys.stdlib_module_names:
            return False
        folders = PurePath(getattr(sys.modules.get(module or ""), "__file__", None) or "").parts
        return module in ("__main__", self._home) or not {"site-packages", "dist-packages"} & set(folders)


def _contents(item: Any) -> Any:
    if isinstance(item, types.CodeType):
        return [item.co_code, item.co_names, item.co_consts]
    if isinstance(item, types.MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, property):
        return [item.fget]
    if isinstance(item, functools.cached_property):
        return [item.func]
    if isinstance(item, set | frozenset):
        return sorted(item, key=repr)
    if type(item) is dict:
        return itertools.chain.from_iterable(item.items())
    if type(item) in (list, tuple):
        return item
    if isinstance(item, Iterator) or type(item).__module__.partition(".")[0] in _HANDLES:
        return []
    if isinstance(item, staticmethod | classmethod) or "__wrapped__" in getattr(item, "__dict__", ()):
        return [item.__wrapped__]
    recipe = item.__reduce_ex__(4)  # what a pickle would hold
    return [list(itertools.islice(p, _MOST_OBJECTS)) if isinstance(p, Iterator) else p for p in recipe]


@functools.lru_cache(maxsize=4096)
def _names_in(code: types.CodeType) -> tuple[set[str], ...]:
    """The names that code may read, the globals that it assigns and that it fills, and what it imports."""
    steps = list(dis.get_instructions(code))
    names = {*code.co_names, *(text for text in code.co_consts if isinstance(text, str))}
    assigned = {step.argval for step in steps if step.opname == "STORE_GLOBAL"}
    # In ``cache[key] = value`` and ``log.append(x)``, the storing step begins where the name does.
    stores = {_start(step) for step in steps if step.opname == "STORE_SUBSCR" or step.argval in _ADDING}
    filled = {step.argval for step in steps if step.opname == "LOAD_GLOBAL" and _start(step) in stores}
    imported = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            for found, more in zip((names, assigned, filled, imported), _names_in(inner), strict=True):
                found |= more
    return names, assigned, filled, imported


def _start(step: dis.Instruction) -> Any:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _is_rewritten(place: Place, value: Any) -> bool:
    """An import hook, such as pytest's, gives a function other code here than in a worker."""
    return callable(value) and type(getattr(sys.modules.get(place.module), "__loader__", None)) is not (
        SourceFileLoader
    )
