"""A nevergrad parametrization, in askde's terms."""

from typing import Any, NamedTuple

import numpy as np
from nevergrad import p
from nevergrad.parametrization import _datalayers as layers

from askde.adapters._box import Box
from askde.arrays import Floats
from askde.variables import Choice, Integer, Variable

_CERTAIN = 40.0  # a softmax weight that leaves the other options no chance
_DECADES = 100  # how far an unbounded Log may go from its start: it stays finite and positive
_SQUASHING = ("arctan", "tanh", "gaussian")  # these methods reach their bounds only at infinity
_MARGIN = 1e-12  # so keep this share of the range away from them


class Parametrization:
    """Maps between candidates and askde's points.

    Standardized data would hide what askde can use: that a softmax's weights are one categorical
    variable, and which numbers are whole. So each array of the parametrization is translated by its kind.
    """

    def __init__(self, parametrization: Any) -> None:
        self._reference = parametrization
        nodes = [node for _, node in p.helpers.flatten(parametrization)]
        owners = {id(node.indices): node for node in nodes if isinstance(node, p.BaseChoice)}
        self._parts = [
            _Options(owners[id(array)]) if id(array) in owners else _Numbers(array)
            for array in p.helpers.list_data(parametrization)
        ]
        self.variables = [variable for part in self._parts for variable in part.variables]
        self._ends = np.cumsum([len(part.variables) for part in self._parts])[:-1]
        self._widths = np.array([variable.high - variable.low for variable in self.variables])

    def candidate(self, x: Floats) -> Any:
        candidate = self._reference.spawn_child()
        arrays = p.helpers.list_data(candidate)
        for part, array, piece in zip(self._parts, arrays, np.split(x, self._ends), strict=True):
            part.write(array, piece)
        return candidate

    def point(self, candidate: Any) -> Floats:
        arrays = p.helpers.list_data(candidate)
        return np.concatenate([part.read(array) for part, array in zip(self._parts, arrays, strict=True)])

    def differ(self, a: Floats, b: Floats) -> bool:
        """Whether two points differ by more than a trip through a candidate explains."""
        return bool((np.abs(a - b) > 1e-8 * self._widths).any())


class _Options:
    """The indices of a Choice or a TransitionChoice."""

    def __init__(self, choice: Any) -> None:
        self._arity, self._softmax = len(choice), isinstance(choice, p.Choice)
        ordered = not self._softmax and choice._ref is None
        variable = Integer(0, self._arity - 1) if ordered else Choice(range(self._arity))
        self.variables: list[Variable] = [variable] * len(choice.indices._value)

    def write(self, array: Any, x: Floats) -> None:
        if self._softmax:  # copies of the candidate sample again, and must get the same option
            array._layered_set_value(_CERTAIN * np.eye(self._arity)[x.astype(int)])
        else:
            array.value = x

    def read(self, array: Any) -> Floats:
        return np.asarray(array.value, dtype=float)


class _Numbers:
    """An Array, a Scalar or a Log, searched at the layer that holds its bounds: a Log by its exponent."""

    def __init__(self, array: Any) -> None:
        bounds = layers.BoundLayer.filter_from(array)
        self._layer = bounds[-1]._layer_index if bounds else 0
        low, high, start, scale = _range_at(array, self._layer)
        self._shape = start.shape
        above = [layer for layer in layers.Operation.filter_from(array) if layer._layer_index > self._layer]
        self._whole = array.integer and not above
        integer = np.full(start.size, self._whole)
        self._box = Box(low.ravel(), high.ravel(), start.ravel(), scale.ravel(), integer)
        self.variables: list[Variable] = list(self._box.variables())
        if above and isinstance(above[0], layers.Exponent):
            reach = _DECADES / abs(np.log10(above[0]._base))
            low = np.where(np.isfinite(low), low, start - reach)
            high = np.where(np.isfinite(high), high, start + reach)
        if any(getattr(layer, "_method", None) in _SQUASHING for layer in bounds):
            low, high = low + _MARGIN * (high - low), high - _MARGIN * (high - low)
        self._low, self._high = low, high

    def write(self, array: Any, x: Floats) -> None:
        values = self._box.to_host(x).reshape(self._shape)
        array._layers[self._layer]._layered_set_value(np.clip(values, self._low, self._high))

    def read(self, array: Any) -> Floats:
        # Casting may round at random, so only the value itself tells what was evaluated.
        values = array.value if self._whole else array._layers[self._layer]._layered_get_value()
        return self._box.to_search(np.ravel(values).astype(float))


class _Range(NamedTuple):
    low: Floats
    high: Floats
    start: Floats
    scale: Floats


def _range_at(array: Any, index: int) -> _Range:
    """What the layers up to `index` leave of the real line, and the size of one sigma there."""
    low, high, scale = -np.inf, np.inf, array.sigma.value
    start = array._value
    for layer in array._layers[1 : index + 1]:
        if isinstance(layer, layers.BoundLayer):
            lower, upper = layer.bounds
            if isinstance(layer, layers.Modulo) or getattr(layer, "_method", None) in _SQUASHING:
                low, high = lower, upper
            low = low if lower is None else np.maximum(low, lower)
            high = high if upper is None else np.minimum(high, upper)
        elif isinstance(layer, layers.Exponent | layers.Add | layers.Multiply):
            ends = layer.forward(low), layer.forward(high)
            low, high = np.minimum(*ends), np.maximum(*ends)
            scale = np.abs(layer.forward(start + scale) - layer.forward(start))
        elif isinstance(layer, layers.Operation):
            low, high, scale = -np.inf, np.inf, 1.0
        start = layer._layered_get_value()
    scale = np.where(np.isfinite(scale), scale, 1.0)  # an infinite bound gives an infinite sigma
    return _Range(*(np.broadcast_to(side, start.shape).astype(float) for side in (low, high, start, scale)))
