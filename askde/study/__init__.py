"""A run that is recorded in one SQLite file. docs/studies.md describes the format."""

from askde.study.differences import ChangedStudy
from askde.study.revision import Revision
from askde.study.study import Study

__all__ = ["ChangedStudy", "Revision", "Study"]
