"""Finds the file that another file names, as the system that it was written on would."""

from contextlib import suppress
from pathlib import Path

from ...core.errors import InputError


def find_path(folder: Path, written: str) -> Path:
    """A path from `folder`, with either kind of slash. A name that is not there may be in another letter case."""
    found = folder
    for name in Path(written.replace("\\", "/")).parts:
        found = _entry(found, name)
    return found


def _entry(folder: Path, name: str) -> Path:
    alike = []
    with suppress(OSError):  # whoever reads the file says why it cannot be read
        if not (folder / name).exists():
            alike = sorted(entry for entry in folder.iterdir() if entry.name.casefold() == name.casefold())
    if len(alike) > 1:
        raise InputError(f"{folder / name}: could be {' or '.join(entry.name for entry in alike)}; spell it as one is")
    return alike[0] if alike else folder / name
