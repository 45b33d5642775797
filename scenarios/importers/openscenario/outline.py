"""The parts of a file that are read as they are written, and not played. Whatever else they hold is warned of."""

from functools import lru_cache

from ...errors import suggest
from ...reading.xml_file import Element
from .grammar import parse_form
from .notes import warn

_LAWS = "UniformDistribution|NormalDistribution|LogNormalDistribution|PoissonDistribution|Histogram"
_ENTRIES = {  # as in grammar.py; those who read an attribute check it
    "RoadNetwork": "LogicFile SceneGraphFile* TrafficSignals* UsedArea* ;",
    **dict.fromkeys(("LogicFile", "ScenarioFile"), "; -filepath"),
    "ParameterDeclarations": "ParameterDeclaration* ;",
    "ParameterDeclaration": "ConstraintGroup* ; -name -parameterType -value",
    "ConstraintGroup": "ValueConstraint* ;",
    "ValueConstraint": "; -rule -value",
    "VariableDeclarations": "VariableDeclaration* ;",
    "VariableDeclaration": "; -name -variableType -value",
    "CatalogReference": "ParameterAssignments* ; -catalogName -entryName",
    **dict.fromkeys(("ParameterAssignments", "ParameterValueSet"), "ParameterAssignment* ;"),
    "ParameterAssignment": "; -parameterRef -value",
    # Variation files.
    "ParameterValueDistribution": "ScenarioFile Deterministic|Stochastic ;",
    "DeterministicSingleParameterDistribution": "DistributionSet|DistributionRange|ValueSetDistribution ; "
    "-parameterName",
    "DeterministicMultiParameterDistribution": "ValueSetDistribution ;",
    "DistributionRange": "Range ; -stepWidth",
    "Range": "; -lowerLimit -upperLimit",
    "Stochastic": "StochasticDistribution* ; -numberOfTestRuns -randomSeed",
    "StochasticDistribution": f"{_LAWS}|ProbabilityDistributionSet ; -parameterName",
    "UniformDistribution": "Range ;",
    **dict.fromkeys(("NormalDistribution", "LogNormalDistribution"), "Range? ; -expectedValue -variance"),
    "PoissonDistribution": "Range? ; -expectedValue",
    "Bin": "Range ; -weight",
}
_FORMS = {tag: parse_form(entry) for tag, entry in _ENTRIES.items()}
_ONCE = ("RoadNetwork", "Entities", "Storyboard", "ParameterValueDistribution")  # in a file


@lru_cache(maxsize=256)
def warn_of_unread(top: Element) -> None:
    """`top` is a file's root or a catalog's entry."""
    for tag in _ONCE:
        _warn_of_repeats(top, [tag])
    for element in top.walk():
        if form := _FORMS.get(element.tag):
            for name in form.unknown(element.attributes):
                warn(element, f"the attribute {name} is not read; {suggest(name, form.attributes)}")
            for child in element.children:
                if child.tag not in form.tags:
                    warn(child, f"is not read in {element.tag}")
            for tags in (tags for tags, many in form.children if many != "*"):
                _warn_of_repeats(element, tags)


def _warn_of_repeats(element: Element, tags: list[str]) -> None:
    if sum(child.tag in tags for child in element.children) > 1:
        warn(element, f"holds more than one {' or '.join(tags)}, and only one is read")
