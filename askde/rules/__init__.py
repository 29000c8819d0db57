"""Rules that need no evaluation: which points they allow, and the way to such a point."""

from askde.rules.coordinates import Coordinates
from askde.rules.region import Region
from askde.rules.rules import Rules

__all__ = ["Coordinates", "Region", "Rules"]
