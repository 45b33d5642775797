"""Warnings of what a file says and is not played. A suite reads one file many times, so each is given once."""

import logging
from functools import cache

from ...reading.xml_file import Element

_given: set[tuple[str, str, str]] = set()


@cache
def note_once(note: str) -> None:
    """Of what holds for every file."""
    logging.getLogger(__name__).warning("%s", note)


def warn(element: Element, cause: str, values: str = "") -> None:
    """Of the first such element in a file. `values` lead the cause, and may differ from case to case."""
    if (key := (element.file, element.tag, cause)) not in _given:
        _given.add(key)
        logging.getLogger(__name__).warning("%s", element.error(f"{values}: {cause}" if values else cause))
