"""The population's model: a smoothed quadratic that picks among proposals."""

import math

import numpy as np

from askde.arrays import Bools, Floats, Ints
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.history import Samples, likely_to_fail, usable
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.model import Model

NOISE = 0.01
BLOCK = 128  # options forecast at once, which bounds the memory


class Screen:
    """Forecasts for `options`, from a model of the `recent` results around `mean`."""

    def __init__(self, box: Box, metric: Metric, mean: Floats, recent: Samples, options: Floats) -> None:
        both = np.concatenate([options, recent.points])
        offsets = metric.whiten((both - mean)[:, box.numeric])
        if len(box.choices):
            offsets = np.hstack([offsets, box.choice_offsets(both, mean)])
        offsets, sites, good = offsets[: len(options)], offsets[len(options) :], usable(recent)
        self._failing = likely_to_fail(offsets, sites, good)
        self.forecasts = np.zeros((len(options), 1))
        if np.count_nonzero(good) >= 4:
            self._fit(sites[good], recent.outputs[good], offsets)

    def choose(self, n: int, values: Floats, repeats: Bools) -> Ints:
        """The most promising option in each of n equal groups."""
        ranks = selection.fitness(values, self.forecasts[:, 1:])
        ranks[self._failing] = selection.FAILED
        ranks[repeats] = selection.UNKNOWN
        return ranks.reshape(n, -1).argmin(axis=1) + len(ranks) // n * np.arange(n)

    def _fit(self, sites: Floats, outputs: Floats, offsets: Floats) -> None:
        low = outputs[:, 0].min()
        rises = np.sort(outputs[:, 0] - low)
        unit = 3 * rises[len(rises) // 2] or rises[-1] or 1.0
        outputs[:, 0] = np.log1p((outputs[:, 0] - low) / unit)  # keeps a few bad points from ruling the fit
        length = math.sqrt(np.sort(np.einsum("ij,ij->i", sites, sites))[len(sites) // 2]) or 1.0
        model = Model(sites, length, level_variance=100.0)
        try:
            model.fit(outputs, NOISE)
        except np.linalg.LinAlgError:
            return
        blocks = np.array_split(offsets, math.ceil(len(offsets) / BLOCK))
        self.forecasts = np.concatenate([model.predict(block) for block in blocks])
