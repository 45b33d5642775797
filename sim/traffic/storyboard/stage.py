"""What every action and condition of one run can see."""

from dataclasses import dataclass, field

from ....scenarios.importers.openscenario import Document
from ....scenarios.importers.openscenario.expressions import Value
from ....scenarios.maps.network import Network, Spot
from ....scenarios.reading.xml_file import Element
from .entity import Entity
from .signals import Signals


@dataclass
class Stage:
    document: Document
    network: Network
    entities: dict[str, Entity]  # the ego is the first
    values: dict[str, dict[str, Value]]  # of the parameters and the variables, under the attribute that names one
    signals: Signals
    time: float = 0.0  # s
    states: dict[Element, str] = field(default_factory=dict)  # of stories, acts and so on; none until they stand by
    transitions: dict[tuple[Element, str], int] = field(default_factory=dict)  # how often each has made each
    last_found: Spot | None = None  # under a position that was given by its height

    @property
    def ego(self) -> Entity:
        return next(iter(self.entities.values()))

    def named(self, element: Element, attribute: str = "entityRef") -> Entity:
        return self.entities[element[attribute]]

    def group(self, references: list[Element]) -> list[Entity]:
        """The entities that some `EntityRef`s stand for, each once."""
        names = (name for reference in references for name in self.document.groups[reference["entityRef"]])
        return [self.entities[name] for name in dict.fromkeys(names)]
