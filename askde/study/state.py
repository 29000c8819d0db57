"""An optimizer's state as JSON and the bytes of its arrays.

Unlike pickle, reading runs nothing that the text names: it only fills in askde's own search classes.
A node is a JSON scalar, or a list that begins with a tag.
"""

import importlib
import json
import re
from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np

_OWN_MODULES = re.compile(
    r"askde\.(optimizer|engine|problem|seen|admission|pending|finite|told"
    r"|(variants|operators|goals|rules)(\.[a-z]\w*)*)"
)
_NUMERIC = "biufc"
BYTES_A_READ = 2**22


def encode(state: object, *shared: object) -> tuple[str, list[memoryview]]:
    """`shared` are objects in the state that the reader has already, and that are left out.

    The bytes come in parts, which are the arrays' own memory where possible: a fit's state may be large.
    """
    encoder = _Encoder(shared)
    return json.dumps(encoder.node(state), separators=(",", ":")), encoder.arrays


def decode(tree: str, arrays: Any, *shared: object) -> Any:
    """`arrays` is anything whose slices are bytes."""
    return _Decoder(arrays, shared).value(json.loads(tree))


def _own_class(module: str, name: str) -> Any:
    found = vars(importlib.import_module(module)).get(name) if _OWN_MODULES.fullmatch(module) else None
    if not isinstance(found, type) or found.__module__ != module:
        raise TypeError(f"{module}.{name} is not one of askde's search classes")
    return found


def _slots(cls: type) -> list[str]:
    return [name for base in cls.__mro__ for name in vars(base).get("__slots__", ())]


class _Encoder:
    def __init__(self, shared: tuple[object, ...]) -> None:
        self.arrays: list[memoryview] = []
        self._size = 0
        # Each mutable object has a number, so that one held twice comes back as one.
        # The object is kept too, or another could take over its id.
        self._seen: dict[int, tuple[int, object]] = {id(each): (i, each) for i, each in enumerate(shared)}
        self._count = len(shared)

    def node(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, float, str):
            return value
        if kind is int:  # Python refuses to read very long decimals
            return value if value.bit_length() <= 64 else ["int", hex(value)]
        if kind is complex:
            return ["complex", value.real, value.imag]
        if kind is bytes:
            return ["bytes", value.hex()]
        if isinstance(value, np.generic):
            return ["scalar", *self._array(np.asarray(value))]
        if kind is tuple:
            return ["tuple", self._nodes(value)]
        if isinstance(value, tuple):
            return ["record", *self._class(kind), self._nodes(value)]
        if id(value) in self._seen:
            return ["again", self._seen[id(value)][0]]
        self._seen[id(value)] = self._count, value
        self._count += 1
        return self._mutable(value)

    def _mutable(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind is np.ndarray:
            return ["array", *self._array(value)]
        if kind in (list, set):
            return [kind.__name__, self._nodes(value)]
        if kind is deque:
            return ["deque", self._nodes(value), value.maxlen]
        if kind is dict:
            return ["dict", self._nodes(value), self._nodes(value.values())]
        if kind is np.random.Generator and type(bits := value.bit_generator) is np.random.PCG64:
            return ["generator", bits.state, bits.seed_seq.state]  # type: ignore[attr-defined]
        name = self._class(kind)
        fields = {slot: getattr(value, slot) for slot in _slots(kind) if hasattr(value, slot)}
        fields |= getattr(value, "__dict__", {})
        return ["object", *name, list(fields), self._nodes(fields.values())]

    def _nodes(self, values: Collection[Any]) -> list[Any]:
        return [self.node(value) for value in values]

    def _class(self, kind: type) -> tuple[str, str]:
        _own_class(kind.__module__, kind.__qualname__)
        return kind.__module__, kind.__qualname__

    def _array(self, array: Any) -> list[Any]:
        if array.dtype.kind not in _NUMERIC:
            raise TypeError(f"an array of {array.dtype} cannot be saved")
        # The layout decides the order of a sum, and so its last digit.
        order = "F" if array.ndim > 1 and abs(array.strides[0]) < abs(array.strides[-1]) else "C"
        offset, self._size = self._size, self._size + array.nbytes
        self.arrays.append(np.ascontiguousarray(array.ravel(order)).view(np.uint8).data)
        return [array.dtype.str, array.shape, order, offset]


class _Decoder:
    def __init__(self, arrays: Any, shared: tuple[object, ...]) -> None:
        self._arrays = arrays
        self._seen = list(shared)

    def value(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        match node:
            case ["int", digits]:
                return int(digits, 16)
            case ["complex", real, imaginary]:
                return complex(real, imaginary)
            case ["bytes", digits]:
                return bytes.fromhex(digits)
            case ["scalar", *layout]:
                return self._array(*layout)[()]
            case ["tuple", items]:
                return tuple(map(self.value, items))
            case ["record", module, name, items]:
                return _own_class(module, name)._make(map(self.value, items))
            case ["again", number]:
                return self._seen[number]
        return self._mutable(node)

    def _mutable(self, node: list[Any]) -> Any:
        """Each object gets its number before its contents do, as in the encoder."""
        match node:
            case ["array", *layout]:
                made = self._numbered(self._array(*layout))
            case ["list", items]:
                (made := self._numbered([])).extend(map(self.value, items))
            case ["set", items]:
                (made := self._numbered(set())).update(map(self.value, items))
            case ["deque", items, maxlen]:
                (made := self._numbered(deque(maxlen=maxlen))).extend(map(self.value, items))
            case ["dict", keys, items]:
                made = self._numbered({})
                made.update(zip(list(map(self.value, keys)), map(self.value, items), strict=True))
            case ["generator", bits, seeds]:
                made = self._numbered(np.random.default_rng(np.random.SeedSequence(**seeds)))
                made.bit_generator.state = bits
            case ["object", module, name, fields, items]:
                made = self._numbered(object.__new__(_own_class(module, name)))
                for field, item in zip(fields, items, strict=True):
                    object.__setattr__(made, field, self.value(item))
            case _:
                raise ValueError(f"unknown node {node[:1]}")
        return made

    def _numbered(self, value: Any) -> Any:
        self._seen.append(value)
        return value

    def _array(self, code: str, shape: list[int], order: Any, offset: int) -> Any:
        dtype = np.dtype(code)
        if dtype.kind not in _NUMERIC:
            raise TypeError(f"an array of {dtype} cannot be read")
        array = np.empty(shape, dtype, order)
        memory = array.reshape(-1, order=order).view(np.uint8).data
        for start in range(0, len(memory), BYTES_A_READ):
            stop = min(start + BYTES_A_READ, len(memory))
            memory[start:stop] = self._arrays[offset + start : offset + stop]
        return array
