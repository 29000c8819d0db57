"""The study file: a whole job in TOML."""

from askde.studyfile.document import is_record, record_path, require_file
from askde.studyfile.loading import (
    IDENTITY_NOTE,
    OBJECTIVE_NOTE,
    StudyFile,
    load,
    recorded_objective,
)

__all__ = [
    "IDENTITY_NOTE",
    "OBJECTIVE_NOTE",
    "StudyFile",
    "is_record",
    "load",
    "record_path",
    "recorded_objective",
    "require_file",
]
