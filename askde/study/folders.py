"""Where the run folders are, now that the study may have been moved or copied together with them."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path


def followed(record: Path, folders: Sequence[str | None]) -> list[str | None]:
    """`folders` as they were told, but under the record's present place where they have come along."""
    names: dict[str, list[str]] = defaultdict(list)
    for folder in folders:
        if isinstance(folder, str) and os.path.isabs(folder):
            root, name = os.path.split(folder)
            names[root].append(name)
    moved: dict[str, str] = {}
    for root, inside in names.items():
        if new_root := _new_place(record, Path(root), inside):
            moved |= {os.path.join(root, name): os.path.join(new_root, name) for name in inside}
    return [moved.get(folder or "", folder) for folder in folders]


def _new_place(record: Path, root: Path, names: list[str]) -> Path | None:
    left_behind = os.path.isdir(root)
    for home in list(record.parents)[:2]:  # the record may lie in a folder beside the runs
        for old_home in reversed(root.parents):
            place = home / root.relative_to(old_home)
            if not (os.path.isdir(place) and any(os.path.isdir(place / name) for name in names)):
                continue
            # Folders that still exist are the right ones, unless they belong to the study that was copied.
            if not left_behind or os.path.isfile(old_home / record.relative_to(home)):
                return None if place == root else place
    return None
