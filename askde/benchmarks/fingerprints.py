"""Digests of source code, to tell when a kept run is out of date."""

import ast
import glob
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# These import all their parts, so following them would tie each variant to all the others.
_REGISTRIES = {"askde", "askde.variants", "askde.variants.registry", "askde.benchmarks"}


def fingerprint(modules: Iterable[str], root: Path = ROOT) -> str:
    """Digest the code of askde's `modules` and of all that they import from askde.

    "module:function" stands for that function and what it uses. Comments, docstrings and layout do not count.
    """
    sources = _sources(root)
    digests: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        module, _, function = name.partition(":")
        if name in digests or name in _REGISTRIES or module not in sources:
            continue
        digests[name], imported = _read(*sources[module], function)
        waiting.extend(imported)
    return digest(repr(sorted(digests.items())))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@cache
def _sources(root: Path) -> dict[str, tuple[str, bytes]]:
    """Each module's package and text. Read once: a later edit does not change the code that is running."""
    sources = {}
    # Not Path.rglob, which skips the link that askde/adapters is in a clone.
    for path in map(Path, glob.glob("askde/**/*.py", root_dir=root, recursive=True)):
        package = ".".join(path.parent.parts)
        name = package if path.stem == "__init__" else f"{package}.{path.stem}"
        sources[name] = package, (root / path).read_bytes()
    return sources


@cache
def _read(package: str, source: bytes, function: str) -> tuple[str, tuple[str, ...]]:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    if function:
        tree.body = _used_by(function, tree.body)
    code = [ast.dump(each) for each in tree.body if not (function and isinstance(each, ast.ImportFrom))]
    return digest(repr(code)), tuple(_imports(tree, package))


def _used_by(name: str, statements: list[ast.stmt]) -> list[ast.stmt]:
    """The statements of a module that define `name`, the names that those use, and so on."""
    names = {name}
    used: list[ast.stmt] = []
    while (reached := [each for each in statements if names & _defined(each)]) != used:
        used = reached
        names.update(node.id for each in used for node in ast.walk(each) if isinstance(node, ast.Name))
    return used


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    nodes = list(ast.walk(statement))
    imported = {node.asname or node.name.split(".")[0] for node in nodes if isinstance(node, ast.alias)}
    return imported | {
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _imports(tree: ast.Module, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.rsplit(".", node.level - 1)[:1] if node.level else []
            module = ".".join(parents + ([node.module] if node.module else []))
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)
