"""Turns elements as they are written into checked ones, with parameters, catalog entries and defaults filled in."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from ...errors import suggest
from ...reading.locating import find_path
from ...reading.xml_file import Element
from .catalogs import Catalogs
from .expressions import Value, as_text, evaluate, evaluate_text
from .grammar import IGNORED, RANGES, TYPES, UNREAD, Form, form_of
from .outline import warn_of_unread
from .parameters import check_constraints, declared, name_of

MAX_ELEMENTS = 500_000  # with catalog entries filled in
MAX_CATALOG_DEPTH = 10

Values = Mapping[str, Value]


def beside(element: Element, attribute: str, values: Values) -> Path:
    """The file or folder that an attribute names, from the element's own file."""
    return find_path(Path(element.file).parent, as_text(value_of(element, attribute, values)))


def value_of(element: Element, attribute: str, values: Values, is_text: bool = True) -> Value:
    text = element[attribute]
    try:
        return (evaluate_text if is_text else evaluate)(text, values)
    except ValueError as error:
        raise element.error(f"{attribute}: {error}") from None


class Resolver:
    def __init__(self, root: Element, values: Values) -> None:
        self._globals, self._places = values, root.all("CatalogLocations/*/Directory")
        self._count = 0
        self.files: set[str] = set()  # the catalogs that were used
        self.ignored: set[str] = set()

    @cached_property
    def _catalogs(self) -> Catalogs:
        return Catalogs([beside(place, "path", self._globals).resolve() for place in self._places])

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
        copy = Element(element.tag, _attributes(element, form, values), element.file, element.line)
        allowed = form.tags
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
        entry, given = self._catalogs.entry(reference, name, wanted, allowed), {}
        known = [name_of(one) for one in entry.all("ParameterDeclarations/ParameterDeclaration")]
        for assignment in reference.all("ParameterAssignments/ParameterAssignment"):
            if (key := assignment["parameterRef"].removeprefix("$")) not in known:
                raise assignment.error(f"{wanted} has no parameter {key}; {suggest(key, known)}")
            given[key] = value_of(assignment, "value", values)
        self.files.add(entry.file)
        warn_of_unread(entry)
        return self.resolve(entry, self._globals, given, depth)


def _attributes(element: Element, form: Form, values: Values) -> dict[str, object]:
    for name in form.unknown(element.attributes):
        raise element.error(f"the attribute {name} is not supported; {suggest(name, form.attributes)}")
    return {
        name: _typed(element, name, one.kind, values) if one.required or name in element.attributes else one.default
        for name, one in form.attributes.items()
        if one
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
    if kind in RANGES:
        least, most = RANGES[kind]
        if not least <= float(value) <= most:
            raise element.error(f"{name}: must be from {least:g} to {most:g}, not {as_text(value)}")
    return value
