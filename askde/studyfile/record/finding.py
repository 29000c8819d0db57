"""The record that belongs to a study file, and what the two no longer agree on."""

import warnings
from contextlib import suppress
from pathlib import Path

from askde.study import Study
from askde.studyfile import document, loading
from askde.studyfile.record.reading import read_record
from askde.studyfile.record.rows import Record


def find_record(path: Path, db: Path | None = None) -> Path:
    """`path` is a study file or a record."""
    document.require_file(path)
    record = path if document.is_record(path) else document.record_path(path, db)
    if not record.exists():
        raise ValueError(f"there is no record at {record} yet; start one with 'askde run' or 'askde ask'")
    return record


def open_record(path: Path, db: Path | None = None) -> Record:
    """Read without writing. A study file gives its present limits, unless it is in the middle of an edit."""
    with Study.open(find_record(path, db), read_only=True) as study:
        if document.is_record(path):
            return read_record(study)
        try:
            with warnings.catch_warnings(action="ignore"):  # they are for those who run it
                file = loading.load(path, db)
        except (ValueError, OSError) as error:
            record = read_record(study)
            record.warnings.append(f"This is the record alone, as its study file cannot be read: {error}")
        else:
            record = read_record(study, file.objective)
            if differences := _differences(file, study, record):
                record.warnings.append(
                    f"{path.name} has changed: {'; '.join(differences)}. See 'askde revise'."
                )
    for warning in record.warnings:
        warnings.warn(warning, stacklevel=2)
    return record


def _differences(file: loading.StudyFile, study: Study, record: Record) -> list[str]:
    differences = []
    if (recorded := loading.recorded_objective(study)) not in (None, file.objective):
        if recorded and recorded.limits != file.objective.limits:
            differences.append(
                f"the run was to {recorded}, and its results are judged here by the present limits"
            )
        if record.objective != file.objective:
            differences.append("the objective or its formulas are shown as they were")
    names = file.variables | record.variables
    if others := [name for name in names if file.variables.get(name) != record.variables.get(name)]:
        differences.append(f"the variables are shown as they were ({', '.join(others[:10])})")
    with suppress(ValueError, OSError):  # the simulator's files need not be at hand
        if parts := study.drift(file.simulator().fingerprint()):
            differences.append(f"results were made with another version of {', '.join(parts)}")
    return differences
