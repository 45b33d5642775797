"""OpenSCENARIO files: a scenario, a variation file, or a folder of either."""

from bisect import bisect_right
from contextlib import suppress
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError
from ..errors import Problem
from ..importers.openscenario import is_openscenario
from ..importers.openscenario.catalogs import SUFFIXES
from ..importers.openscenario.expressions import Value, as_text
from ..importers.openscenario.outline import warn_of_unread
from ..importers.openscenario.variations import MAX_COMBINATIONS, Variation
from ..loading import load_scenario, parse_scenario
from ..reading.xml_file import as_number, read_xml
from .cases import Entry, SuiteSpec, one_row
from .files import find_files


class _Source(NamedTuple):
    name: str
    file: Path
    variation: Variation | None = None
    fault: InputError | None = None

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.variation.valid) if self.variation else 1


class OpenScenario(SuiteSpec):
    MOST = MAX_COMBINATIONS

    path: str | None = None

    @cached_property
    def _sources(self) -> list[_Source]:
        """Catalogs are no cases, and nor is a scenario that is there as a variation's template."""
        files, sources = find_files(self.path, SUFFIXES, is_openscenario), []
        for name, file in files:
            try:
                root = read_xml(file)
                if distribution := root.find("ParameterValueDistribution"):
                    warn_of_unread(root)
                    source = _Source(name, file, Variation(distribution))
                    sources += [source] * bool(source.count)
                elif not root.find("Catalog"):
                    sources.append(_Source(name, file))
            except InputError as error:
                if len(files) == 1:
                    raise
                sources.append(_Source(name, file, fault=error))
        templates = {source.variation.scenario_file for source in sources if source.variation}
        if not (sources := [source for source in sources if source.file.resolve() not in templates]):
            raise Problem("suite.path", f"{self.path} holds catalogs alone")
        return sources

    @cached_property
    def _firsts(self) -> list[int]:
        return [0, *accumulate(source.count for source in self._sources)]

    def count(self) -> int:
        return self._firsts[-1]

    def _find(self, index: int) -> tuple[_Source, int]:
        """An entry's file, and its number among that file's combinations."""
        position = bisect_right(self._firsts, index) - 1
        source = self._sources[position]
        return source, int(source.variation.valid[index - self._firsts[position]]) if source.variation else 0

    def key(self, index: int) -> str:
        source, number = self._find(index)
        return f"{source.name}:{number}" if source.variation else source.name

    def entry(self, index: int) -> Entry:
        (_, file, variation, fault), number = self._find(index)
        with one_row(key := self.key(index), self.count() > 1):
            if fault:
                raise fault
            if variation is None:
                return Entry(key, load_scenario(file), {})
            choice = variation.choice(number, self.seed)
            mapping = {"name": file.stem, "openscenario": str(variation.scenario_file), "parameters": choice}
            columns = {name: as_text(one) if name in variation.texts else _column(one) for name, one in choice.items()}
            return Entry(key, parse_scenario(mapping, f"case {key}"), columns)


def _column(value: Value) -> float | str:
    with suppress(ValueError):
        return as_number(value)
    return as_text(value)
