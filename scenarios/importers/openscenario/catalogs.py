"""Finds an entry among the catalogs in some folders. One catalog may be spread over several files."""

from functools import lru_cache
from pathlib import Path

from ....core.errors import InputError
from ...errors import suggest
from ...reading.xml_file import Element, read_xml
from .notes import warn

SUFFIXES = (".xosc", ".xml")


class Catalogs:
    def __init__(self, folders: list[Path]) -> None:
        self._folders = list(dict.fromkeys(folders))
        files = [file for folder in self._folders for file in sorted(folder.glob("[!.]*"))]
        self._files = {
            file: _catalog_in(file, file.stat().st_mtime_ns, file.stat().st_size)
            for file in files
            if file.suffix.lower() in SUFFIXES and file.is_file()
        }

    def entry(self, reference: Element, name: str, wanted: str, allowed: list[str]) -> Element:
        """`allowed` are the tags that may stand in the reference's place."""
        entries = [entry for catalog in self._named(reference, name) for entry in reversed(catalog.children)]
        if not (named := [entry for entry in entries if entry.get("name") == wanted]):
            known = filter(None, (entry.get("name") for entry in entries))
            raise reference.error(f"the catalog {name} has no entry {wanted!r}; {suggest(wanted, known)}{self._faults}")
        if not (fitting := [entry for entry in named if entry.tag in allowed]):
            raise reference.error(f"{wanted} is a {named[0].tag}, which has no place here")
        first, *others = fitting
        for other in others:
            if _content(other) != _content(first):
                warn(other, f"{wanted} is not used, as {first.file}, line {first.line} has another of that name")
        return first

    def _named(self, reference: Element, name: str) -> list[Element]:
        """Catalogs go by the name inside them or by their file's, and the file of that name comes first."""
        found = []
        for file, catalog in sorted(self._files.items(), key=lambda item: item[0].stem != name):
            if isinstance(catalog, str) and file.stem == name:
                raise InputError(catalog)
            if isinstance(catalog, Element) and name in (catalog.get("name"), file.stem):
                found.append(catalog)
        if not found:
            searched = ", ".join(sorted(map(str, self._folders))) or "none are given"
            raise reference.error(f"no catalog {name!r} is in the CatalogLocations ({searched}){self._faults}")
        return found

    @property
    def _faults(self) -> str:
        """A file that cannot be read blocks nothing, until something is missed that it may hold."""
        return "".join(f"; {fault}" for fault in self._files.values() if isinstance(fault, str))


@lru_cache(maxsize=4096)
def _catalog_in(file: Path, _modified: int, _size: int) -> Element | str | None:
    """A file's catalog, if it has one, or else why it cannot be read."""
    try:
        return read_xml(file).find("Catalog")
    except InputError as error:
        return str(error)


def _content(entry: Element) -> list[tuple[str, dict[str, str]]]:
    return [(element.tag, element.attributes) for element in entry.walk()]
