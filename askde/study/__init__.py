"""A run that is recorded in one SQLite file. docs/studies.md describes the format."""

from askde.study.study import Study

__all__ = ["Study"]
