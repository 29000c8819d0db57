"""Digests of what decides a run's outputs, by which a record notices that its files have changed."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from askde.simulator.endings import Endings
from askde.simulator.inputs import Inputs
from askde.simulator.outputs import Output
from askde.simulator.text import MEGABYTE

_READ_WHOLE = 256 * MEGABYTE  # of a larger file, as many bytes, in pieces spread over it


def fingerprint(
    inputs: Inputs, endings: Endings, outputs: Mapping[str, Output], given: Mapping[str, Any]
) -> dict[str, str]:
    """No part depends on where the study is, or on when a file was saved."""
    results = {inputs.base / output.file for output in outputs.values()}
    parts: dict[str, Any] = {"the command": [[word.source for word in line] for line in inputs.commands]}
    optional = {
        "stdin": inputs.stdin,
        "env": sorted((name, template.source) for name, template in inputs.env.items()),
        "exit_codes": endings.codes != [0] and endings.codes,
        "fail_on": sorted(pattern.pattern for pattern in endings.fail_on),
    }
    parts |= {f"simulator.{key}": value for key, value in optional.items() if value}
    parts |= {f"the template {name}": template.source for name, template in inputs.templates.items()}
    templates = {inputs.base / name for name in inputs.templates}
    for name, path in (_scripts(inputs) | inputs.files | inputs.links).items():
        if name not in inputs.templates:
            parts[f"the {'folder' if path.is_dir() else 'file'} {name}"] = _contents(
                path, results | templates
            )
    parts |= {f"the output {name}": output.definition for name, output in outputs.items()} | dict(given)
    return {name: hashlib.sha256(json.dumps(part).encode()).hexdigest()[:16] for name, part in parts.items()}


def _scripts(inputs: Inputs) -> dict[str, Path]:
    """Programs that are run where they lie, beside the study: ./solve, or python {{here}}/solve.py."""
    names = []
    for program, *arguments in inputs.commands:
        names.append(program.source.removeprefix("{{here}}/"))
        names += [word.source[9:] for word in arguments[:1] if word.source.startswith("{{here}}/")]
    paths = {Path(name).as_posix(): inputs.base / name for name in names if not os.path.isabs(name)}
    return {name: path for name, path in paths.items() if os.path.isfile(path)}


def _contents(path: Path, left_out: set[Path]) -> Any:
    if path.is_dir():
        children = (child for child in sorted(path.iterdir()) if child not in left_out)
        return [
            (child.name, _contents(child, left_out))
            for child in children
            if not child.name.startswith((".", "__pycache__")) and not (child.is_symlink() and child.is_dir())
        ]
    if not path.is_file():
        return None
    size = path.stat().st_size
    digest = hashlib.sha256(b"%d" % size)
    with path.open("rb") as file:
        for start in range(0, size, max(MEGABYTE, size * MEGABYTE // _READ_WHOLE)):
            file.seek(start)
            digest.update(file.read(MEGABYTE))
    return digest.hexdigest()
