"""How many results a descent gets between fits, and what that means for its probes."""

from askde.variants.auto.descent.wide import step_size


class Pace:
    def __init__(self, batch_size: int) -> None:
        self.batch_size = self.fresh = batch_size  # results since the last fit
        self.fitted_on = 0  # results between the last two

    def is_crowd(self, candidates: int) -> bool:
        return candidates >= 3 * self.batch_size

    def spread_per_step(self, out: int, arriving: int) -> float:
        if not self.is_crowd(max(out, self.fresh)):
            return step_size.SPREAD_PER_STEP
        if not self.is_crowd(max(arriving, self.fitted_on)):
            return step_size.CROWDED_SPREAD_PER_STEP
        return step_size.BATCHED_SPREAD_PER_STEP
