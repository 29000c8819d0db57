"""What an evaluation starts from: its command line and its files."""

import os
import shlex
import shutil
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import chain, takewhile
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from askde import checks
from askde.simulator import settings
from askde.simulator.process import STDERR, STDOUT
from askde.simulator.templates import FileTemplate, Template, write_value

BUILT_IN_NAMES = ("python", "here")
_SHELL_OPERATORS = {
    "<": "name the file with the key stdin",
    **dict.fromkeys((">", ">>", "2>", ">&", "2>&1"), f"find the output in {STDOUT} and {STDERR}"),
    **dict.fromkeys(("|", "&&", ";"), "list several programs under the key commands"),
}


class Filled(NamedTuple):
    commands: list[list[str]]
    env: dict[str, str]
    contents: dict[str, bytes]


class Inputs:
    """Paths are relative to `base`. Templates, files and links are keyed by their paths in a run folder."""

    def __init__(
        self,
        commands: Sequence[object],
        base: Path,
        *,
        templates: object,
        files: object,
        links: object,
        stdin: object,
        env: object,
    ) -> None:
        self.base = base
        self.commands = [[Template(word, "command") for word in _arguments(command)] for command in commands]
        self.env = {name: _setting(name, value) for name, value in settings.table("env", env).items()}
        self.files, self.links = self._locate("files", files), self._locate("links", links)
        self.templates = {}
        for name, path in self._locate("templates", templates).items():
            if not path.is_file():
                raise ValueError(f"templates: {name!r} is not a file; list a folder under files")
            self.templates[name] = FileTemplate(path, name)
        for name in [*self.files, *self.templates, *self.links]:
            link = self.link_over(name)
            if link and (name != link or name in self.files or name in self.templates):
                raise ValueError(f"links: {link} is linked, so writing {name} would change the original")
        self.stdin = None if stdin is None else _inner_path(settings.text("stdin", stdin))
        if self.stdin and not self._source_of(self.stdin):
            hint = settings.suggestion(self.stdin, [*self.templates, *self.files, *self.links])
            raise ValueError(f"stdin: {stdin!r} is not among the templates or files{hint}")

    @property
    def texts(self) -> list[Template]:
        """All that may hold placeholders."""
        return [*chain(*self.commands), *self.env.values(), *self.templates.values()]

    def values(self, quantities: Mapping[str, Any]) -> dict[str, Any]:
        return {"python": sys.executable, "here": self.base, **quantities}

    def link_over(self, name: str) -> str | None:
        """The outermost link that is this path of a run folder, or holds it."""
        return min((link for link in self.links if PurePath(name).is_relative_to(link)), default=None)

    def fill(self, quantities: Mapping[str, Any]) -> Filled:
        values = self.values(quantities)
        env = {name: template.fill(values) for name, template in self.env.items()}
        commands = [[argument.fill(values) for argument in command] for command in self.commands]
        for number, command in enumerate(commands):
            if not self._may_be_built(command[0], commands[:number]):
                command[0] = self._find_program(command[0], env.get("PATH"))
        contents = {name: template.fill_bytes(values) for name, template in self.templates.items()}
        return Filled(commands, env, contents)

    def write(self, folder: Path, contents: Mapping[str, bytes], outputs: Collection[str]) -> None:
        """Set up a run folder. `outputs` are left out of the copies: they would be an earlier run's."""
        for name in [*self.files, *self.links, *contents]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, path in self.files.items():
            _copy(path, folder / name, {original.resolve() for original in self.links.values()})
        for name in outputs:
            (folder / name).unlink(missing_ok=True)
        for name, data in contents.items():
            (folder / name).write_bytes(data)
            (folder / name).chmod(self.templates[name].mode)
        for name, path in self.links.items():
            try:
                (folder / name).symlink_to(path, target_is_directory=path.is_dir())
            except OSError:  # Windows, and some network drives
                _copy(path, folder / name)

    def likely_mistake(self, commands: Sequence[Sequence[str]], folder: Path) -> str | None:
        """What in the commands may explain a failure. Neither is sure enough to refuse beforehand."""
        for argument in (argument for command in commands for argument in command[1:]):
            if argument in _SHELL_OPERATORS:
                advice = _SHELL_OPERATORS[argument]
                return f"there is no shell, so {argument!r} was passed as an argument; {advice}"
            if os.path.isfile(self.base / argument) and not os.path.exists(folder / argument):
                return f"{argument} was not copied to the run folder; list it under files or templates"
        return None

    def _locate(self, key: str, names: object) -> dict[str, Path]:
        paths: dict[str, Path] = {}
        for name in settings.texts(key, names):
            path, inner = settings.located(self.base, name), _inner_path(name)
            with settings.within(key):
                settings.require_path(path)
            if inner in (STDOUT, STDERR):
                raise ValueError(f"{key}: the name {inner!r} is taken by the program's output")
            if paths.setdefault(inner, path) != path:
                raise ValueError(f"{key}: two of them would be copied to {inner!r}")
        return paths

    def _source_of(self, name: str) -> Path | None:
        """The file that is copied to `name` in a run folder."""
        if name in self.templates:
            return self.base / name
        for target, path in (self.files | self.links).items():
            if PurePath(name).is_relative_to(target):
                source = path / PurePath(name).relative_to(target)
                if source.is_file():
                    return source
        return None

    def _may_be_built(self, program: str, earlier: Sequence[Sequence[str]]) -> bool:
        """Whether an earlier command makes it. If one names it, an old copy beside the study is not taken."""
        if not earlier or os.path.isabs(os.path.expanduser(program)) or not os.path.dirname(program):
            return False
        named = any(
            PurePath(argument) == PurePath(program) for command in earlier for argument in command[1:]
        )
        return named or not (self.base / program).exists()

    def _find_program(self, program: str, path: str | None) -> str:
        """A copy in the run folder comes first, then PATH, then the base folder."""
        inner = PurePath(program).as_posix()
        if source := self._source_of(inner):
            runnable = self.templates[inner].mode & 0o100 if inner in self.templates else shutil.which(source)
            if runnable:
                return os.path.join(".", inner)
        local = self.base / os.path.expanduser(program)
        if found := (not os.path.dirname(program) and shutil.which(program, path=path)) or shutil.which(
            local
        ):
            return os.path.abspath(found)
        if local.is_file():
            advice = "chmod +x it, or put its interpreter first, such as {{python}}"
            raise ValueError(f"command: {program!r} is not executable; {advice}")
        if " " in program and shutil.which(program.split()[0]):
            raise ValueError(f"command: expected one item for each argument; {_as_list(program)}")
        folders = [local.parent] if os.path.dirname(program) else [*map(Path, os.get_exec_path()), self.base]
        match = settings.nearest(
            local.name, [name for folder in folders for name in settings.listing(folder)]
        )
        where = f"in {local.parent}" if os.path.dirname(program) else "on PATH"
        hint = f"; did you mean {match!r}?" if match else ""
        raise ValueError(f"command: the program {program!r} was not found {where}{hint}")


def _arguments(command: object) -> list[str]:
    if isinstance(command, str):
        raise ValueError(f"command: expected a list of arguments, as there is no shell; {_as_list(command)}")
    if not isinstance(command, list | tuple) or not command:
        raise checks.bad_input("command", "a list: the program, then its arguments", command)
    if isinstance(command[0], list | tuple):
        raise ValueError("command: for several programs in turn, name the key 'commands'")
    settings.text("command", command[0])
    plain = (write_value(item) if isinstance(item, int | float) else item for item in command)
    return ["" if item == "" else settings.text("command", item) for item in plain]


def _as_list(line: str) -> str:
    """Advice on how to write a shell's command line."""
    words = line.split()
    with suppress(ValueError):
        lexer = shlex.shlex(line, posix=True, punctuation_chars="<>|&;")
        lexer.whitespace_split, lexer.commenters = True, ""
        words = list(lexer)
    advice = [_SHELL_OPERATORS[word] for word in words if word in _SHELL_OPERATORS]
    if "<" in words[:-1]:
        advice[0:0] = [f'stdin = "{words[words.index("<") + 1]}"']
        advice.remove(_SHELL_OPERATORS["<"])
    plain = list(takewhile(lambda word: word not in _SHELL_OPERATORS, words))
    return ", and ".join([f"write {plain}", *dict.fromkeys(advice)])


def _setting(name: str, value: object) -> Template:
    if not isinstance(name, str) or not name or "=" in name or "\0" in name:
        raise checks.bad_input("env", "names without '='", name)
    value = write_value(value) if isinstance(value, int | float) else value
    return Template("" if value == "" else settings.text(f"env.{name}", value), f"env.{name}")


def _inner_path(name: str) -> str:
    """Where a file goes in a run folder: at its relative path, or at the top if it comes from outside."""
    path = PurePath(os.path.normpath(os.path.expanduser(name.replace("\\", "/"))))
    return path.name if path.is_absolute() or ".." in path.parts else path.as_posix()


def _copy(source: Path, target: Path, linked: Collection[Path] = ()) -> None:
    """Copies are writable, so that a read-only original does not block a template or the clean-up."""
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for child in source.iterdir():
            if not linked or child.resolve() not in linked:
                _copy(child, target / child.name, linked)
    else:
        shutil.copy2(source, target)
        target.chmod(target.stat().st_mode | 0o200)
