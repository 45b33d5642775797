"""Digests of the code and files that decide an episode's result, so that a resumed batch never reuses a stale row."""

import ast
import hashlib
import importlib.util
import os
import pkgutil
import sys
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from ... import __version__
from .loaded_state import state_digest

_PACKAGE = Path(__file__).resolve().parents[2]
# The viewer, the analysis and the batch machinery can change without changing a result.
_DECIDING = (
    "core/**/*.py",
    "agents/**/*.py",
    "sim/**/*.py",
    "scenarios/**/*.py",
    "conf/*/*.yaml",
    "experiment/anything.py",
    "experiment/episode.py",
    "experiment/fault.py",
    "experiment/metrics.py",
    "experiment/oracle.py",
    "experiment/avoidability/*.py",
)


def digest(*parts: str, length: int = 16) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()[:length]


def file_digest(path: str | Path) -> str:
    """A digest of a file's content, whichever line ends it was checked out with."""
    status = Path(path).stat()
    return _content_digest(str(path), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4096)
def _content_digest(path: str, _modified: int, _size: int) -> str:
    content = hashlib.sha256()
    with Path(path).open("rb") as file:
        while block := file.read(1 << 24):
            content.update(block.replace(b"\r\n", b"\n"))
    return content.hexdigest()


def code_version(*components: dict[str, Any], unknown: str = "") -> str:
    """The release, and a digest of `source_version` and of the loaded values that the components' own code names.

    A component from a notebook or a running script has no source that says what it does. It counts as `unknown`,
    which the caller makes new for each command.
    """
    parts = [source_version(*components)]
    for target in (text for key, text in _texts(components) if key == "_target_"):
        module, factory = target.partition(".")[0], pkgutil.resolve_name(target)
        if module != "closecall":
            is_known = module != "__main__" and _source_digest(module, factory)
            parts.append(state_digest(factory, _is_users) if is_known else unknown)
    return f"{__version__}+{digest(*parts, length=8)}"


def source_version(*components: dict[str, Any]) -> str:
    """A digest of our source, the components' own source, and the files that their settings name."""
    parts = [_own_digest()]
    for key, text in _texts(components):
        if key == "_target_":
            parts.append(_source_digest(text.partition(".")[0], pkgutil.resolve_name(text)))
        elif os.path.isfile(text):  # noqa: PTH113 (pathlib raises on text too long to be a path)
            parts.append(file_digest(text))
    return digest(*sorted(filter(None, parts)))


@cache
def _own_digest() -> str:
    """Taken once, since a later edit does not change the code that this process has loaded."""
    return digest(*sorted(file_digest(path) for pattern in _DECIDING for path in _PACKAGE.glob(pattern)))


@cache
def _source_digest(module: str, _loaded: object) -> str:
    """Taken once for each loaded class, and so again after a reload."""
    if module == "closecall":
        return ""
    files: set[Path] = set()
    _add_sources(module, files, even_installed=True)
    return digest(*sorted(map(file_digest, files))) if files else ""


def _is_users(module: str) -> bool:
    """Whether a loaded module is neither ours, nor Python's, nor an installed library."""
    top, file = module.partition(".")[0], getattr(sys.modules.get(module), "__file__", None)
    return top != "closecall" and top not in sys.stdlib_module_names and not (file and _is_installed(Path(file)))


def _texts(value: Any, key: Any = None) -> Iterator[tuple[Any, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict | list | tuple):
        for inner, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _texts(item, inner)


def _add_sources(name: str, files: set[Path], even_installed: bool = False) -> None:
    """Add a top-level module or package, and whatever it imports that is not an installed library."""
    for path in _sources(name):
        if path not in files and (even_installed or not _is_installed(path)):
            files.add(path)
            for imported in () if _is_installed(path) else _imports(path):
                _add_sources(imported, files)


def _sources(name: str) -> Iterable[Path]:
    if name == "closecall" or name in sys.stdlib_module_names:
        return ()
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):  # a script's `__main__` has a file but no spec
        script = getattr(sys.modules.get(name), "__file__", None)
        return [Path(script)] if script and Path(script).is_file() else ()
    if spec and spec.submodule_search_locations:
        return (path for folder in spec.submodule_search_locations for path in Path(folder).rglob("*.py"))
    return [Path(spec.origin)] if spec and spec.has_location and spec.origin else ()


def _imports(path: Path) -> Iterator[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # compiled, or a file of the package that nothing imports
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _is_installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
