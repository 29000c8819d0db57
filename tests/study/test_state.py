import json
import math
import sys
from collections import deque

import numpy as np
import pytest

from askde import DEOptimizer
from askde.study import state
from askde.variants import DE
from askde.variants.base import Scores


def round_trip(value, shared=None):
    tree, parts = state.encode(value, shared)
    return state.decode(tree, b"".join(parts), shared)


@pytest.mark.parametrize(
    "value",
    [
        [None, True, -0.0, math.inf, math.nan, "é\udce9", b"\0", complex(math.inf, 1), 2**64, -(2**70)],
        {3: None, (1, 2): [()], "again": {1, 2}},
        [np.float64(0.1), np.int64(3), np.bool_(True), np.complex128(1j), np.float32(0.1)],
        deque([1, [2]], maxlen=3),
        Scores(np.array([1j]), None),
        DE(F=0.25),
    ],
)
def test_values_come_back_with_their_types(value):
    assert repr(round_trip(value)) == repr(value)


def test_an_integer_too_long_for_decimal_text_comes_back():
    assert round_trip(10**5000) == 10**5000


@pytest.mark.parametrize("dtype", [float, complex, bool, np.int64, np.uint8])
def test_arrays_keep_their_bits_and_layout_and_can_be_written(dtype):
    table = np.arange(24).reshape(4, 6).astype(dtype)
    for array in (table, table.T, table.T[::2], table[:0], table[0, ::2], table[:1], np.array(table[1, 1])):
        copy = round_trip(array)
        assert (copy.dtype, copy.shape, copy.tobytes()) == (array.dtype, array.shape, array.tobytes())
        assert copy.flags.f_contiguous == array.copy("K").flags.f_contiguous
        assert copy.flags.writeable


def test_what_was_held_twice_is_one_object_again():
    shared, rng = object(), np.random.default_rng(0)
    rng.random(dtype=np.float32), rng.spawn(1)
    loop = [rng, {"key": rng}, shared]
    loop.append(loop)
    copy = round_trip(loop, shared)
    assert copy[0] is copy[1]["key"]
    assert copy[2] is shared
    assert copy[3] is copy
    draws = [(each.random(dtype=np.float32), each.spawn(1)[0].random()) for each in (rng, copy[0])]
    assert draws[0] == draws[1]


@pytest.mark.parametrize("value", [len, np.array([None]), ValueError(), lambda: 0])
def test_other_things_are_not_saved(value):
    with pytest.raises(TypeError):
        state.encode(value, None)


@pytest.mark.parametrize(
    "node",
    [
        ["object", "this", "s", [], []],
        ["object", "askde.__main__", "main", [], []],
        ["object", "askde.variants.base", "ABC", [], []],
        ["object", "askde.study.database", "Database", [], []],
        ["record", "askde.variants", "resolve", []],
        ["array", "|O", [1], "C", 0],
    ],
)
def test_a_file_cannot_name_anything_but_askdes_search_classes(node):
    modules = set(sys.modules)
    with pytest.raises(TypeError):
        state.decode(json.dumps(node), bytes(8), None)
    assert set(sys.modules) == modules


def test_auto_goes_on_alike_from_every_stage_of_a_long_run():
    kept, saved = (DEOptimizer([(-5, 5)] * 2, budget=900, seed=0) for _ in range(2))
    kinds = set()
    while not kept.done:
        saved = round_trip(saved, saved._space)
        batches = kept.ask(6), saved.ask(6)
        np.testing.assert_array_equal(batches[0].x, batches[1].x)
        for opt, batch in zip((kept, saved), batches, strict=True):
            opt.tell(batch, np.round((batch.x**2).sum(axis=1) + 3 * np.sin(batch.x.prod(axis=1) + 1), 5))
        kinds.update(candidate.kind for candidate in batches[0])
    assert kinds == {"initial", "trial", "probe", "model"}
