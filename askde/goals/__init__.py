"""What "better" means, and what the answer is."""

from askde.goals.base import Goal
from askde.goals.value import BestValue

__all__ = ["BestValue", "Goal"]
