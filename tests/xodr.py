"""Writes small OpenDRIVE maps, and scenarios on them. Roads run along +x unless told otherwise."""

from xosc import nested

from closecall.scenarios.loading import parse_scenario


def lane(number, width=3.5, inner="", slope=0, **attributes):
    size = nested("width", sOffset=0, a=width, b=slope, c=0, d=0)
    return nested("lane", size + inner, id=number, **{"type": "driving"} | attributes)


def section(s=0, left="", right="", **attributes):
    sides = [nested(side, lanes) for side, lanes in (("left", left), ("right", right)) if lanes]
    return nested("laneSection", "".join(sides) + nested("center/lane", id=0, type="none"), s=s, **attributes)


def road(number=1, inner="", sections=None, x=0, y=0, z=0, hdg=0, length=400, shape="<line/>"):
    """Unless `sections` are given, it has one lane each way."""
    view = nested("planView/geometry", shape, s=0, x=x, y=y, hdg=hdg, length=length)
    heights = nested("elevationProfile/elevation", s=0, a=z, b=0, c=0, d=0)
    lanes = nested("lanes", sections or section(0, lane(1), lane(-1)))
    return nested("road", view + heights + lanes + inner, id=number, length=length, junction=-1)


def on_map(folder, *parts, header="", road=None, ego=None, **fields):
    """The ego starts at s = 20 on road 1, at 20 m/s."""
    text = "\n".join([nested("header", header, revMajor=1, revMinor=8), *parts])
    (file := folder / f"{len(list(folder.iterdir()))}.xodr").write_text(nested("OpenDRIVE", text))
    road = road or {}
    road = {"opendrive": str(file), **({} if "route" in road else {"road_id": 1, "length": 100}), **road}
    ego = {"s": 20, "speed": 20, **(ego or {})}
    return parse_scenario({"name": "x", "duration": 6, "road": road, "ego": ego, **fields}, "test")
