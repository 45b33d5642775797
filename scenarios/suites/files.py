"""Suites that are a folder of scenario files."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from ..errors import Problem
from ..loading import BUILT_IN, load_scenario
from .cases import Entry, SuiteSpec


def find_files(
    path: str | None, suffixes: tuple[str, ...], is_wanted: Callable[[Path], bool] = lambda file: True
) -> list[tuple[str, Path]]:
    """The file at `path`, or those under it, each with its path from there. Hidden files are left out."""
    if not path:
        raise Problem("suite.path", "is required: add suite.path=FILE_OR_FOLDER")
    root = Path(path).expanduser()
    if not root.exists():
        raise Problem("suite.path", f"{root}: no such file or folder")
    if not root.is_dir():
        return [(root.name, root)]
    files = [file.relative_to(root) for file in root.rglob("*") if file.suffix.lower() in suffixes and is_wanted(file)]
    shown = sorted(file.as_posix() for file in files if not any(part.startswith(".") for part in file.parts))
    if not shown:
        raise Problem("suite.path", f"{root} holds no {' or '.join(suffixes)} file")
    return [(name, root / name) for name in shown]


class Files(SuiteSpec):
    path: str | None = None

    @cached_property
    def _files(self) -> list[tuple[str, Path]]:
        return find_files(self.path, (".yaml", ".yml"))

    def count(self) -> int:
        return len(self._files)

    def key(self, index: int) -> str:
        return self._files[index][0]

    def entry(self, index: int) -> Entry:
        return Entry(self.key(index), load_scenario(self._files[index][1]), {})


class Papers(Files):
    path: str | None = str(BUILT_IN)

    def key(self, index: int) -> str:
        return load_scenario(self._files[index][1]).name
