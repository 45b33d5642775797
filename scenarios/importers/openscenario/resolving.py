"""Turns elements as they are written into checked ones, with parameters, catalog entries and defaults filled in."""

import math
from collections.abc import Mapping
from pathlib import Path

from ...errors import suggest
from ...reading.xml_file import Element, read_xml
from .expressions import Value, as_text, evaluate, evaluate_text
from .grammar import IGNORED, TYPES, UNREAD, Attribute, form_of
from .parameters import check_constraints, declared, name_of

MAX_ELEMENTS = 500_000  # with catalog entries filled in
MAX_CATALOG_DEPTH = 10
LARGEST = 1e9  # of any number

Values = Mapping[str, Value]


def beside(element: Element, attribute: str, values: Values) -> Path:
    """The file or folder that an attribute names, from the element's own file."""
    return Path(element.file).parent / as_text(value_of(element, attribute, values)).replace("\\", "/")


def value_of(element: Element, attribute: str, values: Values, is_text: bool = True) -> Value:
    text = element[attribute]
    try:
        return (evaluate_text if is_text else evaluate)(text, values)
    except ValueError as error:
        raise element.error(f"{attribute}: {error}") from None


class Resolver:
    def __init__(self, root: Element, values: Values) -> None:
        self._globals = values
        self._folders = [beside(place, "path", values).resolve() for place in root.all("CatalogLocations/*/Directory")]
        self._count = 0
        self.files: set[str] = set()  # the catalogs that were used
        self.ignored: set[str] = set()

    def resolve(self, element: Element, values: Values, given: Values | None = None, depth: int = 0) -> Element:
        """A checked copy. `given` overrides the element's own parameters, and `depth` counts catalog references."""
        self._count += 1
        if self._count > MAX_ELEMENTS:
            raise element.error(f"the scenario has more than the limit of {MAX_ELEMENTS:,} elements, with its catalogs")
        if element.tag in IGNORED or element.tag in UNREAD:
            self.ignored |= {element.tag} & IGNORED
            return element
        if declarations := element.all("ParameterDeclarations/ParameterDeclaration"):
            values = declared(declarations, given or {}, values)
            check_constraints(declarations, values)
        form = form_of(element.tag)
        copy = Element(element.tag, _attributes(element, form.attributes, values), element.file, element.line)
        allowed = [tag for tags, _ in form.children for tag in tags]
        for child in element.children:
            if child.tag == "CatalogReference":
                copy.children.append(self._entry(child, values, allowed, depth + 1))
            elif child.tag in allowed:
                copy.children.append(self.resolve(child, values, None, depth))
            elif child.tag != "ParameterDeclarations":
                raise child.error(f"is not supported in {element.tag}")
        for tags, many in form.children:
            count = sum(child.tag in tags for child in copy.children)
            if not count and many in ("", "+"):
                raise element.error(f"needs {'one of ' * (len(tags) > 1)}{', '.join(tags)}")
            if count > 1 and many in ("", "?"):
                raise element.error(f"may hold only one {'of ' * (len(tags) > 1)}{', '.join(tags)}")
        return copy

    def _entry(self, reference: Element, values: Values, allowed: list[str], depth: int) -> Element:
        if depth > MAX_CATALOG_DEPTH:
            raise reference.error(f"catalog entries refer to each other deeper than the limit of {MAX_CATALOG_DEPTH}")
        name, wanted = (as_text(value_of(reference, key, values)) for key in ("catalogName", "entryName"))
        entries = {entry.get("name"): entry for entry in self._catalog(reference, name).children}
        if wanted not in entries:
            raise reference.error(
                f"the catalog {name} has no entry {wanted!r}; {suggest(wanted, filter(None, entries))}"
            )
        entry, given = entries[wanted], {}
        if entry.tag not in allowed:
            raise reference.error(f"{wanted} is a {entry.tag}, which has no place here")
        known = [name_of(one) for one in entry.all("ParameterDeclarations/ParameterDeclaration")]
        for assignment in reference.all("ParameterAssignments/ParameterAssignment"):
            if (key := assignment["parameterRef"].removeprefix("$")) not in known:
                raise assignment.error(f"{wanted} has no parameter {key}; {suggest(key, known)}")
            given[key] = value_of(assignment, "value", values)
        self.files.add(entry.file)
        return self.resolve(entry, self._globals, given, depth)

    def _catalog(self, reference: Element, name: str) -> Element:
        """Catalogs go by the name inside them, and the file of that name is the likeliest."""
        files = [file for folder in self._folders for file in sorted(folder.glob("*.xosc"))]
        for file in sorted(files, key=lambda file: file.stem != name):
            catalog = read_xml(file).find("Catalog")
            if catalog and name in (catalog.get("name"), file.stem):
                return catalog
        searched = ", ".join(sorted({str(folder) for folder in self._folders})) or "none are given"
        raise reference.error(f"no catalog {name!r} is in the CatalogLocations ({searched})")


def _attributes(element: Element, forms: dict[str, Attribute | None], values: Values) -> dict[str, object]:
    if unknown := element.attributes.keys() - forms.keys():
        raise element.error(f"the attribute {min(unknown)} is not supported; {suggest(min(unknown), forms)}")
    return {
        name: _typed(element, name, form.kind, values) if form.required or name in element.attributes else form.default
        for name, form in forms.items()
        if form
    }


def _typed(element: Element, name: str, kind: str, values: Values) -> Value:
    if kind == "name":  # of a parameter, and not its value
        return str(element[name]).removeprefix("$")
    value = value_of(element, name, values, is_text=kind in ("text", "entity", "entities"))
    if kind not in TYPES:
        if (word := as_text(value).strip()) not in kind.split("|"):
            raise element.error(
                f"{name}: {word!r} is not supported" + f"; {suggest(word, kind.split('|'))}" * bool(kind)
            )
        return word
    try:
        value = TYPES[kind](value)
    except ValueError as error:
        raise element.error(f"{name}: {error}") from None
    if kind in ("number", "size", "whole"):
        least, most = 0.0 if kind == "size" else -LARGEST, math.inf if name.startswith("max") else LARGEST
        if not least <= float(value) <= most:
            raise element.error(f"{name}: must be from {least:g} to {most:g}, not {as_text(value)}")
    return value
