"""What "better" means, and what the answer is. `Problem.new_goal` picks one."""

from askde.goals.base import Goal
from askde.goals.fit import BestFit
from askde.goals.front import BestFront
from askde.goals.noisy import BestMean
from askde.goals.value import BestValue

__all__ = ["BestFit", "BestFront", "BestMean", "BestValue", "Goal"]
