"""The report from Python."""

import os
from pathlib import Path

from askde import checks
from askde.report import markup
from askde.report.page import render
from askde.study import Study
from askde.studyfile.record import open_record, read_record
from askde.studyfile.tables import writing


class Report:
    """The page that ``askde report`` writes, about a study as it stands now. It shows itself in a notebook.

    Parameters
    ----------
    study_or_path : Study, str or Path
        An open study, its file, or a study file in TOML. Nothing is written to it.

    Attributes
    ----------
    html : str
        The whole page.

    Examples
    --------
    >>> import askde, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> _ = askde.minimize(lambda p: p["a"] ** 2, {"a": (1, 2)}, budget=20, study=f"{folder.name}/run.db")
    >>> report = Report(f"{folder.name}/run.db")
    >>> "the lower bound of a" in report.html, report.save(f"{folder.name}/run.html").name
    (True, 'run.html')
    >>> folder.cleanup()
    """

    def __init__(self, study_or_path: Study | str | os.PathLike[str]) -> None:
        if isinstance(study_or_path, Study):
            self._source, record = study_or_path.path, read_record(study_or_path)
        elif isinstance(study_or_path, str | os.PathLike):
            self._source = Path(study_or_path).expanduser().absolute()
            record = open_record(self._source)
        else:
            raise checks.bad_input("study_or_path", "a Study, or the path of one", study_or_path)
        self.html = render(record)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the page, and return its path. It replaces an older file, but never a study's own."""
        file = writing.checked_destination(Path(path).expanduser(), self._source)
        writing.replace_file(file, self.html)
        return file

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's styles and the notebook's leave each other alone.
        look = "width:100%;height:80vh;min-height:600px;border:0"
        return (
            f'<iframe sandbox title="askde report" style="{look}" srcdoc={markup.quoted(self.html)}></iframe>'
        )

    def __repr__(self) -> str:
        return f"Report({str(self._source)!r})"
