"""The part of OpenSCENARIO that is played. An element or attribute that is not listed here is refused.

Each entry is `children ; attributes`. A child is `Tag`, or `One|Other`, followed by `?`, `*` or `+` unless there must
be exactly one. An attribute is `name:type`, followed by `=default`, or by `?` if it may be absent. A type is one of
`TYPES`, or its choices. The attributes that a `-` leads cannot change a result, and are not read. Those that can
and are not played are read for cautions.py.
"""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from .parameters import RULES
from .parameters import TYPES as _PARAMETER_TYPES

_RULE = f"rule:{'|'.join(RULES)}"
_SHAPE = "dynamicsShape:step|linear|cubic|sinusoidal"
_DYNAMICS = f"; {_SHAPE} dynamicsDimension:time|distance|rate value:number followingMode:position|follow=position"
_MEASURE = (
    "freespace:truth coordinateSystem:entity|road|lane|trajectory|world? alongRoute:truth=false "
    "routingAlgorithm:text=undefined "
    "relativeDistanceType:longitudinal|lateral|euclidianDistance|cartesianDistance=euclidianDistance"
)
_DIRECTION = "direction:longitudinal|lateral?"
_ANGLE = "angleType:heading angle:number angleTolerance:size coordinateSystem:entity|road|lane|trajectory|world=world"
_POSITION = (
    "WorldPosition|RelativeWorldPosition|RelativeObjectPosition|RoadPosition|RelativeRoadPosition|LanePosition"
    "|RelativeLanePosition|RoutePosition|TrajectoryPosition ;"
)
_OFFSET = "Orientation? ; entityRef:entity dx:number dy:number dz:number=0"
_STEADY = "TargetDistanceSteadyState|TargetTimeSteadyState?"
_DELTA = "speedTargetValueType:delta|factor"
_KEEPING = "DynamicConstraints? ; entityRef:entity continuous:truth freespace:truth distance:size?"
_LIMITS = "maxAcceleration:limit=inf maxDeceleration:limit=inf maxSpeed:limit=inf"
_JERKS = "maxAccelerationRate:limit=inf maxDecelerationRate:limit=inf"
_OVERRIDES = ("Throttle", "Brake", "Clutch", "ParkingBrake", "SteeringWheel", "Gear")
_SETTINGS = ("BrakePercent", "BrakeForce", "ManualGear", "AutomaticGear")  # of an override, which must not be active
_OF_XML = ("xmlns", "xsi:", "xml:")

_ENTRIES = {
    "Entities": "ScenarioObject+ EntitySelection* ;",
    "ScenarioObject": "Vehicle|Pedestrian|MiscObject ObjectController* ; name:text",
    "Vehicle": "BoundingBox Performance? Axles? Properties? TrailerHitch? TrailerCoupler? Trailer? ; "
    "vehicleCategory:text mass:any? -name -role -model3d",
    "Trailer": "TrailerRef ;",
    "TrailerRef": "; entityRef:",  # an empty name stands for no trailer
    "Pedestrian": "BoundingBox Properties? ; pedestrianCategory:text=pedestrian -name -role -mass -model -model3d",
    "MiscObject": "BoundingBox Properties? ; miscObjectCategory:text=none -name -mass -model3d",
    "BoundingBox": "Center Dimensions ;",
    "Center": "; x:number y:number z:number=0",
    "Dimensions": "; length:extent width:extent height:extent",
    "Performance": f"; {_LIMITS} {_JERKS}",
    "EntitySelection": "Members ; name:text",
    "Members": "EntityRef* ByType* ;",
    "EntityRef": "; entityRef:entities",
    "ByType": "; objectType:vehicle|pedestrian|miscellaneous? type:vehicle|pedestrian|miscellaneous?",
    # The storyboard.
    "Storyboard": "Init Story* StopTrigger? ;",
    "Init": "Actions? ;",
    "Actions": "GlobalAction|Private* ;",
    "Private": "PrivateAction* ; entityRef:entity",
    "Story": "Act* ; name:text=",
    "Act": "ManeuverGroup* StartTrigger? StopTrigger? ; name:text=",
    "ManeuverGroup": "Actors Maneuver* ; name:text= maximumExecutionCount:whole=1",
    "Actors": "EntityRef* ; selectTriggeringEntities:truth=false",
    "Maneuver": "Event* ; name:text=",
    "Event": "Action* StartTrigger? ; name:text= priority:override|overwrite|skip|parallel "
    "maximumExecutionCount:whole=1",
    "Action": "GlobalAction|PrivateAction? ; name:text=",
    # Global actions.
    "GlobalAction": "EnvironmentAction|EntityAction|ParameterAction|VariableAction"
    "|SetMonitorAction|InfrastructureAction ;",
    "EnvironmentAction": "Environment ;",
    "Environment": "TimeOfDay? Weather? RoadCondition? ; -name",
    "RoadCondition": "Properties? ; frictionScaleFactor:size wetness:text=dry",
    "EntityAction": "AddEntityAction|DeleteEntityAction ; entityRef:entity",
    "AddEntityAction": "Position ;",
    "DeleteEntityAction": ";",
    "ParameterAction": "SetAction|ModifyAction ; parameterRef:name",
    "VariableAction": "SetAction|ModifyAction ; variableRef:name",
    "SetAction": "; value:any",
    "ModifyAction": "Rule ;",
    "Rule": "AddValue|MultiplyByValue ;",
    "AddValue": "; value:number",
    "MultiplyByValue": "; value:number",
    # Traffic signals.
    "InfrastructureAction": "TrafficSignalAction ;",
    "TrafficSignalAction": "TrafficSignalStateAction|TrafficSignalControllerAction ;",
    **dict.fromkeys(("TrafficSignalStateAction", "TrafficSignalCondition"), "; name:text state:text"),
    **dict.fromkeys(
        ("TrafficSignalControllerAction", "TrafficSignalControllerCondition"),
        "; trafficSignalControllerRef:text phase:text",
    ),
    "TrafficSignalController": "Phase* ; name:text delay:size=0 reference:text?",
    "Phase": "TrafficSignalState* TrafficSignalGroupState* ; name:text duration:limit",
    "TrafficSignalState": "; trafficSignalId:text state:text",
    # Private actions.
    "PrivateAction": "LongitudinalAction|LateralAction|SynchronizeAction|TeleportAction|RoutingAction|ControllerAction"
    "|ActivateControllerAction|VisibilityAction|AppearanceAction ;",
    "LongitudinalAction": "SpeedAction|SpeedProfileAction|LongitudinalDistanceAction ;",
    "SpeedAction": "SpeedActionDynamics SpeedActionTarget ;",
    "SpeedActionDynamics": _DYNAMICS,
    "SpeedActionTarget": "AbsoluteTargetSpeed|RelativeTargetSpeed ;",
    "AbsoluteTargetSpeed": "; value:number",
    "RelativeTargetSpeed": f"; entityRef:entity value:number {_DELTA} continuous:truth",
    "SpeedProfileAction": "DynamicConstraints? SpeedProfileEntry+ ; entityRef:entity? followingMode:position|follow",
    "SpeedProfileEntry": "; speed:number time:size?",
    "DynamicConstraints": f"; {_LIMITS} {_JERKS}",
    "LongitudinalDistanceAction": f"{_KEEPING} timeGap:size? coordinateSystem:entity|road|lane|trajectory=entity "
    "displacement:any|trailingReferencedEntity|leadingReferencedEntity=trailingReferencedEntity",
    "SynchronizeAction": "TargetPositionMaster TargetPosition FinalSpeed? ; masterEntityRef:entity "
    "targetToleranceMaster:size=0 targetTolerance:size=0",
    "FinalSpeed": "AbsoluteSpeed|RelativeSpeedToMaster ;",
    "AbsoluteSpeed": f"{_STEADY} ; value:number",
    "RelativeSpeedToMaster": f"{_STEADY} ; value:number {_DELTA}",
    "TargetDistanceSteadyState": "; distance:size",
    "TargetTimeSteadyState": "; time:size",
    "LateralAction": "LaneChangeAction|LaneOffsetAction|LateralDistanceAction ;",
    "LaneChangeAction": "LaneChangeActionDynamics LaneChangeTarget ; targetLaneOffset:number=0",
    "LaneChangeActionDynamics": _DYNAMICS,
    "LaneChangeTarget": "AbsoluteTargetLane|RelativeTargetLane ;",
    "AbsoluteTargetLane": "; value:whole",
    "RelativeTargetLane": "; entityRef:entity value:whole",
    "LaneOffsetAction": "LaneOffsetActionDynamics LaneOffsetTarget ; continuous:truth",
    "LaneOffsetActionDynamics": f"; {_SHAPE} maxLateralAcc:limit=inf",
    "LaneOffsetTarget": "AbsoluteTargetLaneOffset|RelativeTargetLaneOffset ;",
    "AbsoluteTargetLaneOffset": "; value:number",
    "RelativeTargetLaneOffset": "; entityRef:entity value:number",
    "LateralDistanceAction": f"{_KEEPING.replace('size', 'number')} coordinateSystem:entity|road|lane=entity "
    "displacement:any|leftToReferencedEntity|rightToReferencedEntity=any",
    "TeleportAction": "Position ;",
    "RoutingAction": "AssignRouteAction|AcquirePositionAction|FollowTrajectoryAction ;",
    "AssignRouteAction": "Route ;",
    "Route": "Waypoint+ ; closed:truth=false -name",
    "Waypoint": "Position ; routeStrategy:text=shortest",
    "AcquirePositionAction": "Position ;",
    "FollowTrajectoryAction": "Trajectory|TrajectoryRef TimeReference TrajectoryFollowingMode ; "
    "initialDistanceOffset:size=0",
    "TrajectoryRef": "Trajectory ;",
    "Trajectory": "Shape ; closed:truth=false -name",
    "Shape": "Polyline|Clothoid|ClothoidSpline|Nurbs ;",
    "Polyline": "Vertex+ ;",
    "Vertex": "Position ; time:number?",
    "Clothoid": "Position ; curvature:number length:size curvaturePrime:number? curvatureDot:number=0 "
    "startTime:number? stopTime:number?",
    "ClothoidSpline": "ClothoidSplineSegment+ ; timeEnd:number?",
    "ClothoidSplineSegment": "PositionStart? ; curvatureStart:number curvatureEnd:number length:size hOffset:number=0 "
    "timeStart:number?",
    "Nurbs": "ControlPoint+ Knot+ ; order:whole",
    "ControlPoint": "Position ; time:number? weight:size=1",
    "Knot": "; value:number",
    "TimeReference": "None|Timing? ;",
    "None": ";",
    "Timing": "; domainAbsoluteRelative:absolute|relative scale:size=1 offset:number=0",
    "TrajectoryFollowingMode": "; followingMode:position|follow",
    "ControllerAction": "AssignControllerAction? OverrideControllerValueAction? ActivateControllerAction? ;",
    "AssignControllerAction": "Controller|ObjectController? ; "
    "-activateLateral -activateLongitudinal -activateAnimation -activateLighting",
    "ActivateControllerAction": "; lateral:truth=false longitudinal:truth=false "
    "-animation -lighting -controllerRef -objectControllerRef",
    "OverrideControllerValueAction": f"{'|'.join(_OVERRIDES)}* ;",
    **dict.fromkeys(_OVERRIDES, f"{'|'.join(_SETTINGS)}? ; active:truth -value -number -maxRate -maxTorque"),
    "VisibilityAction": "; sensors:truth traffic:truth graphics:truth=true",
    # Positions.
    **dict.fromkeys(("Position", "PositionStart", "TargetPosition", "TargetPositionMaster"), _POSITION),
    "Orientation": "; h:number? type:absolute|relative? p:number=0 r:number=0",
    "WorldPosition": "; x:number y:number z:number? h:number? p:number=0 r:number=0",
    "RelativeWorldPosition": _OFFSET,
    "RelativeObjectPosition": _OFFSET,
    "RoadPosition": "Orientation? ; roadId:text s:number t:number",
    "RelativeRoadPosition": "Orientation? ; entityRef:entity ds:number dt:number",
    "LanePosition": "Orientation? ; roadId:text laneId:whole s:number offset:number=0",
    "RelativeLanePosition": "Orientation? ; entityRef:entity dLane:whole ds:number=0 dsLane:number? offset:number=0",
    "RoutePosition": "RouteRef InRoutePosition Orientation? ;",
    "RouteRef": "Route ;",
    "InRoutePosition": "FromCurrentEntity|FromRoadCoordinates|FromLaneCoordinates ;",
    "FromCurrentEntity": "; entityRef:entity",
    "FromRoadCoordinates": "; pathS:number t:number",
    "FromLaneCoordinates": "; pathS:number laneId:whole laneOffset:number=0",
    "TrajectoryPosition": "TrajectoryRef Orientation? ; s:number t:number=0",
    # Triggers.
    **dict.fromkeys(("StartTrigger", "StopTrigger"), "ConditionGroup* ;"),
    "ConditionGroup": "Condition* ;",
    "Condition": "ByEntityCondition|ByValueCondition ; name:text= delay:size=0 "
    "conditionEdge:none|rising|falling|risingOrFalling=none",
    "ByValueCondition": "SimulationTimeCondition|StoryboardElementStateCondition"
    "|ParameterCondition|VariableCondition|TrafficSignalCondition|TrafficSignalControllerCondition ;",
    "SimulationTimeCondition": f"; value:bound {_RULE}",
    "StoryboardElementStateCondition": "; storyboardElementRef:text "
    "storyboardElementType:story|act|maneuverGroup|maneuver|event|action "
    "state:standbyState|runningState|completeState|startTransition|endTransition|stopTransition|skipTransition",
    "ParameterCondition": f"; parameterRef:name value:any {_RULE}",
    "VariableCondition": f"; variableRef:name value:any {_RULE}",
    "ByEntityCondition": "TriggeringEntities EntityCondition ;",
    "TriggeringEntities": "EntityRef+ ; triggeringEntitiesRule:any|all",
    "EntityCondition": "EndOfRoadCondition|OffroadCondition|StandStillCondition|CollisionCondition|SpeedCondition"
    "|RelativeSpeedCondition|AccelerationCondition|TraveledDistanceCondition|ReachPositionCondition|DistanceCondition"
    "|RelativeDistanceCondition|TimeHeadwayCondition|TimeToCollisionCondition|RelativeClearanceCondition"
    "|AngleCondition|RelativeAngleCondition ;",
    **dict.fromkeys(("EndOfRoadCondition", "OffroadCondition", "StandStillCondition"), "; duration:size"),
    "CollisionCondition": "EntityRef|ByType ;",
    **dict.fromkeys(("SpeedCondition", "AccelerationCondition"), f"; value:bound {_RULE} {_DIRECTION}"),
    "RelativeSpeedCondition": f"; entityRef:entity value:bound {_RULE} {_DIRECTION}",
    "TraveledDistanceCondition": "; value:number",
    "ReachPositionCondition": "Position ; tolerance:size",
    "DistanceCondition": f"Position ; value:bound {_RULE} {_MEASURE}",
    **dict.fromkeys(
        ("RelativeDistanceCondition", "TimeHeadwayCondition"), f"; entityRef:entity value:bound {_RULE} {_MEASURE}"
    ),
    "TimeToCollisionCondition": f"TimeToCollisionConditionTarget ; value:bound {_RULE} {_MEASURE}",
    "TimeToCollisionConditionTarget": "Position|EntityRef ;",
    "RelativeClearanceCondition": "RelativeLaneRange* EntityRef* ; oppositeLanes:truth freeSpace:truth "
    "distanceForward:limit=0 distanceBackward:limit=0",
    "RelativeLaneRange": "; from:whole=-99 to:whole=99",
    "AngleCondition": f"; {_ANGLE}",
    "RelativeAngleCondition": f"; entityRef:entity {_ANGLE}",
}

UNREAD = {"Axles", "Properties", "TrailerHitch", "TrailerCoupler", "ObjectController", "Controller", *_SETTINGS}
"""Descriptions that the player has no use for. They are kept as they are written."""

IGNORED = frozenset(("TimeOfDay", "Weather", "AppearanceAction", "SetMonitorAction", "TrafficSignalGroupState"))
"""What happens in a scenario without moving anything. A condition that would depend on one of these is refused."""

LARGEST = 1e9  # of any number that is calculated with
RANGES = {
    **dict.fromkeys(("number", "whole"), (-LARGEST, LARGEST)),
    "size": (0.0, LARGEST),
    "extent": (0.0, 20_000.0),  # m of a body
    "limit": (0.0, math.inf),
    "bound": (-math.inf, math.inf),  # that a condition compares with
}

TYPES = {
    **dict.fromkeys(RANGES, _PARAMETER_TYPES["double"]),
    "whole": _PARAMETER_TYPES["int"],
    "truth": _PARAMETER_TYPES["boolean"],
    "any": lambda value: value,
    **dict.fromkeys(("text", "name", "entity", "entities"), _PARAMETER_TYPES["string"]),
}


class Attribute(NamedTuple):
    kind: str
    required: bool
    default: object


class Form(NamedTuple):
    children: list[tuple[list[str], str]]  # the tags that may stand in a place, and how many: "", "?", "*" or "+"
    attributes: dict[str, Attribute | None]  # None for one that is not read

    @property
    def tags(self) -> list[str]:
        return [tag for tags, _ in self.children for tag in tags]

    def unknown(self, names: Iterable[str]) -> list[str]:
        """Those of some attributes that it does not have. XML's own say how a file is written, and nothing more."""
        return sorted(name for name in names if name not in self.attributes and not name.startswith(_OF_XML))


@cache
def form_of(tag: str) -> Form:
    return parse_form(_ENTRIES[tag])


def parse_form(entry: str) -> Form:
    children, _, attributes = entry.partition(";")
    places = [(word.rstrip("?*+").split("|"), word[-1] if word[-1] in "?*+" else "") for word in children.split()]
    return Form(places, dict(map(_attribute, attributes.split())))


def _attribute(word: str) -> tuple[str, Attribute | None]:
    if word.startswith("-"):
        return word[1:], None
    name, _, rest = word.partition(":")
    kind, equals, text = rest.removesuffix("?").partition("=")
    default = TYPES.get(kind, str)(text) if equals else None
    return name, Attribute(kind, not equals and not rest.endswith("?"), default)


def supported() -> set[str]:
    return set(_ENTRIES)
