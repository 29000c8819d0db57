"""Run an external program as an objective."""

from askde.simulator.simulator import Simulator

__all__ = ["Simulator"]
