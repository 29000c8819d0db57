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
    sources = _sources(root)
    digests: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in digests or name in _REGISTRIES or name not in sources:
            continue
        digests[name], imported = _read(*sources[name])
        waiting.extend(imported)
    return digest(repr(sorted(digests.items())))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@cache
def _sources(root: Path) -> dict[str, tuple[str, bytes]]:
    """Each module's package and text. Read once: a later edit does not change the code that is running."""
    sources = {}
    for path in (root / "askde").rglob("[!.]*.py"):
        package = ".".join(path.parent.relative_to(root).parts)
        sources[package if path.stem == "__init__" else f"{package}.{path.stem}"] = package, path.read_bytes()
    return sources


@cache
def _read(package: str, source: bytes) -> tuple[str, tuple[str, ...]]:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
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
