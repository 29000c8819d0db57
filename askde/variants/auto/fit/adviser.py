"""Lends the residuals' models to the population, which picks its trials by their forecasts."""

import numpy as np

from askde.arrays import Floats
from askde.operators.regression import USUAL_SHAPE
from askde.variants.auto.box import Box
from askde.variants.auto.fit.archive import Archive
from askde.variants.auto.fit.model import FitModel
from askde.variants.auto.history import Samples
from askde.variants.auto.models.metric import Metric

MEMORY = 30  # in results
LEAST_AGREEMENT = 0.5  # between the ranks of forecasts and of results


class ResidualAdviser:
    """It gives an opinion only while its forecasts rank the population's results well."""

    def __init__(self, box: Box, archive: Archive) -> None:
        self._box, self._archive = box, archive
        self._model: FitModel | None = None
        self._record = np.empty((0, 2))  # forecasts, and the values that came

    def forecast(self, points: Floats) -> Floats | None:
        box, model = self._box, self._model
        known = self._archive.samples.take(self._archive.with_residuals())
        if len(box.choices) or not len(known.points):
            return None
        centre = known.take([int(np.linalg.norm(known.points - points.mean(axis=0), axis=1).argmin())])
        try:
            metric = Metric.identity(box.dimension) if model is None else model.next_metric()
            shape = USUAL_SHAPE.copy() if model is None else model.regression.likelier_shape()
            self._model = model = FitModel(box, self._archive, centre, metric, shape)
        except np.linalg.LinAlgError:
            self._model = None
            return None
        ranks = self._record.argsort(axis=0).argsort(axis=0)
        if len(ranks) < MEMORY // 3 or np.corrcoef(ranks.T).min() < LEAST_AGREEMENT:
            return None
        return np.nan_to_num(model.forecast(model.whiten(points))[:, 0], nan=np.inf)

    def tell(self, trials: Samples) -> None:
        if self._model is not None and len(trials.points):
            forecasts = self._model.forecast(self._model.whiten(trials.points))[:, 0]
            pairs = np.column_stack([forecasts, trials.outputs[:, 0]])[trials.finite()]
            self._record = np.concatenate([self._record, pairs])[-MEMORY:]
