"""A run that is recorded in one SQLite file. docs/studies.md describes the format."""

from askde.study.definition import ChangedStudy
from askde.study.study import Study

__all__ = ["ChangedStudy", "Study"]
