"""Reads a YAML file that a person saved, as data alone.

Every value stays text until the schema converts it, so YAML's own guesses (`010` as 8, `no` as false, `1:30` as 90)
never apply. No tag builds an object and nothing is interpolated.
"""

import logging
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ...core.errors import InputError
from ..schema import fold
from .encodings import marked_encoding

MAX_BYTES = 2_000_000
MAX_VALUES = 200_000  # with aliases expanded
MAX_DEPTH = 20

Lines = dict[tuple[str, ...], int]

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_PLAIN_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map")}
# What other code pages, and damaged UTF-8, look like when they are read as Windows-1252.
_GARBLED = re.compile(r"\ufffd|[^\x00-\x7f\xa0]{3}|[ÂÃ][\xa0-\xbf]")


class Document(NamedTuple):
    data: dict[str, Any]
    lines: Lines  # where each key is, by its path of folded keys


def read_yaml(path: Path) -> Document:
    text = _read_text(path)
    try:
        return _Builder(text, path).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.split("\n")[line : line + 1])
        cause = "indent with spaces, not tabs" if tabbed else " ".join(filter(None, [error.problem, error.context]))
        raise InputError(f"{path}, line {line + 1}: not valid YAML: {cause}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: not a text file: it holds control characters") from None


def _read_text(path: Path) -> str:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB")
    # A pasted no-break space looks like indentation, and DOS tools end a file with Ctrl-Z.
    return _decode(raw, path).replace("\xa0", " ").rstrip("\x1a")


def _decode(raw: bytes, path: Path) -> str:
    marked = marked_encoding(raw)
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{path}: damaged {error.encoding.upper()} text; save it again as UTF-8") from None
        line = raw.count(b"\n", 0, error.start) + 1
    text = raw.decode("cp1252", errors="replace")
    if _GARBLED.search(re.sub(r"(^|\s)#.*", "", text)):
        raise InputError(f"{path}, line {line}: neither UTF-8 nor Windows-1252; save it as UTF-8")
    logging.getLogger(__name__).warning("%s, line %d: not UTF-8, so read as Windows-1252", path, line)
    return text


class _Builder:
    """Turns the parser's events into lists and dicts, and stops as soon as a limit is passed."""

    def __init__(self, text: str, path: Path) -> None:
        self.events = yaml.parse(text, Loader=_PARSER)
        self.path = path
        self.lines: Lines = {}
        self.anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it holds
        self.count = 0

    def document(self) -> Document:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                found = self._value(event, ())
                if data is not None and found is not None:
                    raise self._error(event, "a second YAML document; keep one to a file")
                data = data if found is None else found
        if not isinstance(data, dict):
            raise InputError(f"{self.path}: {'the file is empty' if data is None else 'expected `key: value` lines'}")
        return Document(data, self.lines)

    def _value(self, event: Any, where: tuple[str, ...]) -> Any:
        before = self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"*{event.anchor} refers to no finished anchor above it")
            value, size = self.anchors[event.anchor]
            self.count += size
        else:
            value = self._node(event, where)
            self.count += 1
            if event.anchor:
                self.anchors[event.anchor] = value, self.count - before
        if self.count > MAX_VALUES:
            raise self._error(event, f"more than the limit of {MAX_VALUES:,} values, with aliases expanded")
        return value

    def _node(self, event: Any, where: tuple[str, ...]) -> Any:
        if event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {event.tag!r} is not allowed; the file holds plain data only")
        if len(where) > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.ScalarEvent):
            return None if not event.style and event.value in ("", "~", "null", "Null", "NULL") else event.value
        if isinstance(event, yaml.MappingStartEvent):
            return self._mapping(where)
        items: list[Any] = []
        while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
            items.append(self._value(item, (*where, str(len(items)))))
        return items

    def _mapping(self, where: tuple[str, ...]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain name")
            self._value(event, where)
            key, inner = event.value.strip(), (*where, fold(event.value))
            if key in values:
                raise self._error(event, f"the key {key!r} is given twice; the first is on line {self.lines[inner]}")
            self.lines[inner] = _line(event)
            values[key] = self._value(next(self.events), inner)
        bases = values.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self._error(event, "`<<` merges `key: value` tables only")
            values = base | values
        return values

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.path}, line {_line(event)}: {cause}")


def _line(event: Any) -> int:
    return event.start_mark.line + 1
