"""Writes small OpenSCENARIO files. Cars are 4 x 2 m, with the box's centre 1 m ahead of the reference point."""

CAR = """<Vehicle name="car" vehicleCategory="car"><BoundingBox><Center x="1" y="0" z="0.7"/>
<Dimensions length="4" width="2" height="1.4"/></BoundingBox></Vehicle>"""
LANES = "".join(f'<lane id="{-n}" type="driving"><width sOffset="0" a="4" b="0" c="0" d="0"/></lane>' for n in (1, 2))
MAP = f"""<OpenDRIVE><header revMajor="1" revMinor="6"/><road id="0" length="1000" junction="-1">
<planView><geometry s="0" x="0" y="0" hdg="0" length="1000"><line/></geometry></planView><lanes><laneSection s="0">
<center><lane id="0" type="none"/></center><right>{LANES}</right></laneSection></lanes></road></OpenDRIVE>"""


def nested(path, inner="", /, **attributes):
    """`A/B` is <A><B attributes>inner</B></A>."""
    *outer, last = path.split("/")
    given = "".join(
        f' {key}="{str(value).lower() if isinstance(value, bool) else value}"' for key, value in attributes.items()
    )
    text = f"<{last}{given}>{inner}</{last}>"
    for tag in reversed(outer):
        text = f"<{tag}>{text}</{tag}>"
    return text


def at(s, lane=-1):
    return nested("LanePosition", roadId=0, laneId=lane, s=s)


def dynamics(tag, shape, dimension, value):
    return nested(tag, dynamicsShape=shape, dynamicsDimension=dimension, value=value)


def speed(to, shape="step", dimension="time", value=0):
    target = nested("SpeedActionTarget/AbsoluteTargetSpeed", value=to)
    return nested(
        "PrivateAction/LongitudinalAction/SpeedAction",
        dynamics("SpeedActionDynamics", shape, dimension, value) + target,
    )


def lane_change(to, shape, dimension, value):
    inner = dynamics("LaneChangeActionDynamics", shape, dimension, value) + nested(
        "LaneChangeTarget/AbsoluteTargetLane", value=to
    )
    return nested("PrivateAction/LateralAction/LaneChangeAction", inner)


def condition(inner, edge="none", delay=0):
    return nested("ConditionGroup/Condition", inner, name="c", delay=delay, conditionEdge=edge)


def after(time, **keys):
    return condition(nested("ByValueCondition/SimulationTimeCondition", value=time, rule="greaterOrEqual"), **keys)


def when_ego(tag, inner="", **attributes):
    who = nested("TriggeringEntities", nested("EntityRef", entityRef="Ego"), triggeringEntitiesRule="any")
    return condition(nested("ByEntityCondition", who + nested(f"EntityCondition/{tag}", inner, **attributes)))


def event(action, trigger, priority="parallel", name="event"):
    return nested(
        "Event",
        nested("Action", action, name=f"{name} action") + nested("StartTrigger", trigger),
        name=name,
        priority=priority,
    )


def parameter(name, value, constraints=""):
    return nested("ParameterDeclaration", constraints, name=name, parameterType="double", value=value)


def write(folder, events="", ego=(50, -1, 20), other=(100, -2, 10), parameters="", stop=6, name="case.xosc"):
    """A file in which `Other` carries out the events. Each car is given as its s, lane and speed."""
    init = "".join(
        nested("Private", nested("PrivateAction/TeleportAction/Position", at(s, lane)) + speed(pace), entityRef=who)
        for who, (s, lane, pace) in (("Ego", ego), ("Other", other))
    )
    actors = nested("Actors", nested("EntityRef", entityRef="Other"), selectTriggeringEntities=False)
    group = nested("ManeuverGroup", actors + nested("Maneuver", events, name="m"), name="g", maximumExecutionCount=1)
    entry = nested("CatalogReference", catalogName="cars", entryName="car")
    lines = [
        nested("FileHeader", revMajor=1, revMinor=2, description="", author="", date="2026-01-01T00:00:00"),
        nested("ParameterDeclarations", parameters),
        nested("CatalogLocations/VehicleCatalog/Directory", path="catalogs"),
        nested("RoadNetwork/LogicFile", filepath="map.xodr"),
        nested("Entities", "".join(nested("ScenarioObject", entry, name=who) for who in ("Ego", "Other"))),
        "<Storyboard>" + nested("Init/Actions", init),
        nested("Story", nested("Act", group, name="a"), name="s"),
        nested("StopTrigger", after(stop)) + "</Storyboard>",
    ]
    (folder / "catalogs").mkdir(exist_ok=True)
    (folder / "catalogs" / "cars.xosc").write_text(nested("OpenSCENARIO/Catalog", CAR, name="cars"))
    (folder / "map.xodr").write_text(MAP)
    (folder / name).write_text(nested("OpenSCENARIO", "\n".join(lines)))
    return folder / name


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert old in text
    file.write_text(text.replace(old, new), "utf-8")


def variation(folder, inner, name="variation.xosc"):
    header, file = nested("FileHeader", revMajor=1, revMinor=2), nested("ScenarioFile", filepath="case.xosc")
    (folder / name).write_text(nested("OpenSCENARIO", header + nested("ParameterValueDistribution", file + inner)))
    return str(folder / name)


def steps(name, low, high, step):
    inner = nested("DistributionRange", nested("Range", lowerLimit=low, upperLimit=high), stepWidth=step)
    return nested("DeterministicSingleParameterDistribution", inner, parameterName=name)
