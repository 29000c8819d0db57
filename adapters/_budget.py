"""The host ends a run, so it may go on past the budget that the search was paced for."""

from askde.engine import Engine


def make_room(engine: Engine, n: int) -> None:
    """Double the budget, or more, if n further evaluations would not fit in it."""
    if engine.budget is not None and engine.asked + n > engine.budget:
        engine.budget = max(2 * engine.budget, engine.asked + n)
