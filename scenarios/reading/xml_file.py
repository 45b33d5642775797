"""Reads an XML file as data alone, into elements that know their file and line."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ...core.errors import InputError
from .encodings import marked_encoding

MAX_BYTES = 200_000_000
MAX_DEPTH = 100
MAX_ELEMENTS = 3_000_000
OPENING = 65_536  # bytes within which the root is expected

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_DECLARED = re.compile(r"<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)[\"']")


class Element:
    __slots__ = ("attributes", "children", "file", "line", "tag")

    def __init__(self, tag: str, attributes: dict[str, Any], file: str, line: int) -> None:
        self.tag, self.attributes, self.file, self.line = tag, attributes, file, line
        self.children: list[Element] = []

    def __getitem__(self, name: str) -> Any:
        if name not in self.attributes:
            raise self.error(f"needs the attribute {name}")
        return self.attributes[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self.attributes.get(name, default)

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and name not in self.attributes:
            return default
        try:
            return as_number(self[name])
        except ValueError as error:
            raise error if isinstance(error, InputError) else self.error(f"{name}: {error}") from None

    def whole(self, name: str) -> int:
        if (value := self.number(name)) != int(value):
            raise self.error(f"{name}: must be a whole number, not {value:g}")
        return int(value)

    def all(self, path: str) -> list["Element"]:
        """The elements at a path such as `lanes/*/lane`."""
        found = [self]
        for tag in path.split("/"):
            found = [child for element in found for child in element.children if tag in (child.tag, "*")]
        return found

    def find(self, path: str) -> "Element | None":
        return next(iter(self.all(path)), None)

    def one(self, path: str) -> "Element":
        if (found := self.find(path)) is None:
            raise self.error("is empty" if path == "*" else f"has no {path.removesuffix('/*')}")
        return found

    def walk(self) -> Iterator["Element"]:
        """This element and all within it."""
        pending = [self]
        while pending:
            yield (element := pending.pop())
            pending += reversed(element.children)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {self.tag}: {cause}")


def as_number(value: Any) -> float:
    """A finite number, or a ValueError that says why the value is none."""
    if isinstance(value, str):
        text = value.strip()
        if "," in text and _NUMBER.fullmatch(text.replace(",", ".", 1)):
            raise ValueError(f"{value!r} has a decimal comma; write a point")
        if not _NUMBER.fullmatch(text) and text.lower().lstrip("+-") not in ("nan", "inf"):
            raise ValueError(f"must be a number, not {value[:60]!r}")
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    if not math.isfinite(number := float(value)):
        raise ValueError(f"{value} is not finite")
    return number


def read_xml(path: str | Path) -> Element:
    """The root of a file. It is shared between callers until the file changes, so nobody may alter it."""
    file = Path(path)
    try:
        if not file.is_file():
            raise InputError(f"{file}: {'not a regular file' if file.exists() else 'no such file'}")
        status = file.stat()
        if status.st_size > MAX_BYTES:
            raise InputError(f"{file}: larger than the limit of {MAX_BYTES // 10**6} MB")
        return _read(file, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None


@lru_cache(maxsize=256)
def _read(file: Path, _modified: int, _size: int) -> Element:
    return parse_xml(xml_text(file), str(file))


def opens_as(file: Path, root: str) -> bool:
    """Whether a file looks like XML with this root, whatever its name ends in. It may yet turn out to be damaged."""
    raw = b""
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                raw = stream.read(OPENING)
    text = raw.decode(marked_encoding(raw) or "latin-1", errors="replace").lstrip()
    return text.startswith("<") and re.search(rf"<(\w+:)?{root}[\s>]", text, re.IGNORECASE) is not None


def xml_text(file: Path) -> str:
    """A byte order mark outranks the declaration, which editors leave as it was when they change the encoding."""
    raw = file.read_bytes()
    declared = _DECLARED.match(raw[:200].decode("latin-1").lstrip())
    named = declared[1] if declared and not declared[1].lower().startswith("utf") else "utf-8"
    encoding = marked_encoding(raw) or named
    try:
        return raw.decode(encoding).lstrip().rstrip("\x1a")
    except LookupError:
        raise InputError(f"{file}, line 1: unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}, line {line}: not {encoding.upper()} text; save it as UTF-8") from None


def parse_xml(text: str, source: str) -> Element:
    parser, top, count = expat.ParserCreate("utf-8"), Element("", {}, source, 0), 0
    open_elements = [top]

    def refuse(cause: str) -> None:
        raise InputError(f"{source}, line {parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(open_elements) > MAX_DEPTH:
            refuse(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if count > MAX_ELEMENTS:
            refuse(f"more than the limit of {MAX_ELEMENTS:,} elements")
        element = Element(tag.rpartition(":")[2], attributes, source, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_elements.pop()
    parser.EntityDeclHandler = lambda name, *_: refuse(f"declares the entity {name!r}, and entities are not read")
    parser.SkippedEntityHandler = lambda name, _: refuse(f"uses the external entity {name!r}, which is not read")
    try:
        parser.Parse(text.encode(), True)
    except expat.ExpatError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
    return top.children[0]
