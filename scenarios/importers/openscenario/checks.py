"""What the grammar cannot check: names that refer to others, controllers and the ego."""

from collections.abc import Collection

from ...errors import suggest
from ...reading.xml_file import Element
from .cautions import hides
from .document import Document, elements_named, played, private_actions
from .expressions import as_text
from .grammar import form_of
from .notes import warn
from .parameters import compare

LARGEST_EGO = 100.0  # m each way
# ScenarioRunner's names for the standard's default controller, which carries out the file's actions and no more.
_DEFAULT_MODULES = (
    "npc_vehicle_control",
    "simple_vehicle_control",
    "vehicle_longitudinal_control",
    "pedestrian_control",
)


def check_references(document: Document) -> None:
    named, network = {"parameterRef": document.parameters, "variableRef": document.variables}, document.network
    kinds: dict[str, Collection[str]] = {"entity": document.objects, "entities": document.groups, **named}
    for element in played(document.storyboard):
        for key, form in form_of(element.tag).attributes.items():
            known = kinds.get(key if form.kind == "name" else form.kind) if form else None
            if known is not None and element[key] is not None and element[key] not in known:
                raise element.error(f"{key}: nothing is named {element[key]!r}; {suggest(element[key], known)}")
        if network and "roadId" in element.attributes and element["roadId"] not in network.roads:
            raise element.error(f"roadId: {network.no_road(element['roadId'])}")
        if element.tag == "StoryboardElementStateCondition":
            kind, name = element["storyboardElementType"], element["storyboardElementRef"]
            if not (found := elements_named(document.storyboard, kind, name)):
                raise element.error(f"storyboardElementRef: no {kind} is named {name!r}")
            if len(found) > 1:
                warn(element, f"more than one {kind} is named {name!r}, and the first is watched")
        if element.tag in ("ParameterCondition", "VariableCondition"):
            key = f"{element.tag.removesuffix('Condition').lower()}Ref"
            try:
                compare(named[key][element[key]], element["rule"], element["value"])
            except ValueError as error:
                raise element.error(
                    f"value: {error}, as {element[key]} is {as_text(named[key][element[key]])}"
                ) from None


def check_controllers(document: Document, entities: Element) -> set[str]:
    """The agent is the ego's controller. Anyone else's is code that the file does not hold."""
    ego = next(iter(document.objects))
    controlled = {entity["name"] for entity in entities.children if entity.find("ObjectController")}
    for action, actors in private_actions(document):
        for override in action.all("ControllerAction/OverrideControllerValueAction/*"):
            if override["active"]:
                raise override.error("is not supported while it is active")
        for part in action.walk():
            activates = part.tag == "ActivateControllerAction" and (part["lateral"] or part["longitudinal"])
            properties = [one.get("value") for one in part.all("Controller/Properties/*")]
            is_default = len(properties) == 1 and properties[0] in _DEFAULT_MODULES
            for name in actors:
                if name != ego and (
                    (part.tag == "AssignControllerAction" and not is_default) or (activates and name in controlled)
                ):
                    raise part.error(f"is not supported for {name}: only the ego, {ego}, can be given a controller")
    return {"An ObjectController that is never activated"} if controlled - {ego} else set()


def check_ego(document: Document) -> None:
    ego, description = next(iter(document.objects.items()))
    for part in description.all("BoundingBox/*"):
        for name in (name for name, metres in part.attributes.items() if abs(metres) > LARGEST_EGO):
            raise part.error(f"{name}: must be at most {LARGEST_EGO:g} m for the ego, {ego}, not {part[name]:g}")
    for action, actors in private_actions(document):
        if ego in actors and (visibility := action.find("VisibilityAction")) and hides(visibility):
            warn(visibility, f"the ego, {ego}, is never hidden")
