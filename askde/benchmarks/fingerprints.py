"""Digests of source code, to tell when a kept run is out of date."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# These import every variant, so following them would tie each variant to all the others.
_REGISTRIES = {"askde", "askde.variants", "askde.variants.registry"}


def fingerprint(modules: Iterable[str], root: Path = ROOT) -> str:
    """Digest the code of askde's `modules` and of all that they import from askde.

    Comments, docstrings and layout do not count.
    """
    digests: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in digests or name in _REGISTRIES or not (path := _source_file(name, root)):
            continue
        digests[name], imported = _read(name, path.stem == "__init__", path.read_text(encoding="utf-8"))
        waiting.extend(imported)
    return digest(repr(sorted(digests.items())))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _source_file(name: str, root: Path) -> Path | None:
    if name.partition(".")[0] != "askde":
        return None
    base = root.joinpath(*name.split("."))
    return next((path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file()), None)


@cache
def _read(name: str, is_package: bool, source: str) -> tuple[str, tuple[str, ...]]:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    package = name if is_package else name.rpartition(".")[0]
    return digest(ast.dump(tree)), tuple(_imports(tree, package))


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
