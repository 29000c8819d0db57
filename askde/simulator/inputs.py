"""What an evaluation starts from: its command line and its files."""

import os
import shlex
import shutil
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from askde import checks
from askde.simulator import settings
from askde.simulator.process import STDERR, STDOUT
from askde.simulator.templates import FileTemplate, Template, write_value

BUILT_IN_NAMES = ("python", "here")
_SHELL_OPERATORS = ("<", ">", ">>", "2>", "2>&1", "|", "&&", ";")


class Inputs:
    """Paths are relative to `base`. `templates` and `files` are keyed by their paths in a run folder."""

    def __init__(self, command: object, templates: object, files: object, stdin: object, base: Path) -> None:
        self.base = base
        self.arguments = [Template(argument, "command") for argument in _arguments(command)]
        self.files = self._locate("files", files)
        self.templates = {}
        for name, path in self._locate("templates", templates).items():
            if not path.is_file():
                raise ValueError(f"templates: {name!r} is not a file; list a folder under files")
            self.templates[name] = FileTemplate(path, name)
        self.stdin = None if stdin is None else _inner_path(settings.text("stdin", stdin))
        if self.stdin and not self._source_of(self.stdin):
            hint = settings.suggestion(self.stdin, [*self.templates, *self.files])
            raise ValueError(f"stdin: {stdin!r} is not among the templates or files{hint}")

    @property
    def names(self) -> set[str]:
        return {name for template in [*self.arguments, *self.templates.values()] for name in template.names}

    def values(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {"python": sys.executable, "here": self.base, **params}

    def fill(self, params: Mapping[str, Any]) -> tuple[list[str], dict[str, bytes]]:
        """The command line, and the contents of each template."""
        values = self.values(params)
        program, *arguments = (argument.fill(values) for argument in self.arguments)
        contents = {name: template.fill_bytes(values) for name, template in self.templates.items()}
        return [self._find_program(program), *arguments], contents

    def write(self, folder: Path, contents: Mapping[str, bytes], outputs: Collection[str]) -> None:
        """Set up a run folder. `outputs` are left out of the copies: they would be an earlier run's."""
        for name in [*self.files, *contents]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, path in self.files.items():
            _copy(path, folder / name)
        for name in outputs:
            (folder / name).unlink(missing_ok=True)
        for name, data in contents.items():
            (folder / name).write_bytes(data)
            (folder / name).chmod(self.templates[name].mode)

    def likely_mistake(self, command: Sequence[str], folder: Path) -> str | None:
        """What in the command may explain a failure. Neither is sure enough to refuse beforehand."""
        for argument in command[1:]:
            if argument in _SHELL_OPERATORS:
                return f"there is no shell, so {argument!r} was passed as an argument"
            if os.path.isfile(self.base / argument) and not os.path.exists(folder / argument):
                return f"{argument} was not copied to the run folder; list it under files or templates"
        return None

    def _locate(self, key: str, names: object) -> dict[str, Path]:
        paths: dict[str, Path] = {}
        for name in settings.texts(key, names):
            path, inner = self.base / os.path.expanduser(name.replace("\\", "/")), _inner_path(name)
            if not path.exists():
                match = settings.nearest(path.name, _listing(path.parent))
                hint = f"; did you mean {match!r}?" if match else ""
                raise ValueError(f"{key}: there is no {path.name!r} in {path.parent}{hint}")
            if inner in (STDOUT, STDERR):
                raise ValueError(f"{key}: the name {inner!r} is taken by the program's output")
            if paths.setdefault(inner, path) != path:
                raise ValueError(f"{key}: two of them would be copied to {inner!r}")
        return paths

    def _source_of(self, name: str) -> Path | None:
        """The file that is copied to `name` in a run folder."""
        if name in self.templates:
            return self.base / name
        for target, path in self.files.items():
            if PurePath(name).is_relative_to(target):
                source = path / PurePath(name).relative_to(target)
                if source.is_file():
                    return source
        return None

    def _find_program(self, program: str) -> str:
        """A copy in the run folder comes first, then PATH, then the base folder."""
        inner = PurePath(program).as_posix()
        if source := self._source_of(inner):
            runnable = self.templates[inner].mode & 0o100 if inner in self.templates else shutil.which(source)
            if runnable:
                return os.path.join(".", inner)
        local = self.base / os.path.expanduser(program)
        if found := (not os.path.dirname(program) and shutil.which(program)) or shutil.which(local):
            return os.path.abspath(found)
        if local.is_file():
            advice = "chmod +x it, or put its interpreter first, such as {{python}}"
            raise ValueError(f"command: {program!r} is not executable; {advice}")
        if " " in program and shutil.which(program.split()[0]):
            raise ValueError(f"command: expected one item for each argument, got {program!r}")
        folders = [local.parent] if os.path.dirname(program) else [*map(Path, os.get_exec_path()), self.base]
        match = settings.nearest(local.name, [name for folder in folders for name in _listing(folder)])
        where = f"in {local.parent}" if os.path.dirname(program) else "on PATH"
        hint = f"; did you mean {match!r}?" if match else ""
        raise ValueError(f"command: the program {program!r} was not found {where}{hint}")


def _arguments(command: object) -> list[str]:
    if isinstance(command, str):
        words = command.split()
        with suppress(ValueError):
            words = shlex.split(command)
        raise ValueError(f"command: expected a list of arguments, as there is no shell; write {words}")
    if not isinstance(command, list | tuple) or not command:
        raise checks.bad_input("command", "a list: the program, then its arguments", command)
    settings.text("command", command[0])
    plain = (write_value(item) if isinstance(item, int | float) else item for item in command)
    return ["" if item == "" else settings.text("command", item) for item in plain]


def _inner_path(name: str) -> str:
    """Where a file goes in a run folder: at its relative path, or at the top if it comes from outside."""
    path = PurePath(os.path.normpath(os.path.expanduser(name.replace("\\", "/"))))
    return path.name if path.is_absolute() or ".." in path.parts else path.as_posix()


def _listing(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _copy(source: Path, target: Path) -> None:
    """Copies are writable, so that a read-only original does not block a template or the clean-up."""
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for child in source.iterdir():
            _copy(child, target / child.name)
    else:
        shutil.copy2(source, target)
        target.chmod(target.stat().st_mode | 0o200)
