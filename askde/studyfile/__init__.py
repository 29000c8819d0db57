"""The study file: a whole job in TOML."""

from askde.studyfile.loading import (
    IDENTITY_NOTE,
    OBJECTIVE_NOTE,
    StudyFile,
    is_record,
    load,
    record_path,
    recorded_objective,
    require_file,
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
