"""A small map of our own: a crossroads at the origin, with arms 100 m long and one lane each way."""

import math

ARMS = {"west": math.pi, "south": -math.pi / 2, "east": 0.0, "north": math.pi / 2}
MOUTH, WIDTH = 10.0, 3.5


def _lane(number, link=""):
    width = f'<width sOffset="0" a="{WIDTH}" b="0" c="0" d="0"/>'
    return f'<lane id="{number}" type="driving"><link>{link}</link>{width}</lane>'


def _road(name, junction, rule, link, angle, heading, length, shape, lanes, extra=""):
    x, y = MOUTH * math.cos(angle), MOUTH * math.sin(angle)
    sides = "".join(f"<{side}>{lanes[side]}</{side}>" for side in ("left", "right") if side in lanes)
    return f"""<road id="{name}" length="{length}" junction="{junction}" rule="{rule}"><link>{link}</link>
<planView><geometry s="0" x="{x}" y="{y}" hdg="{heading}" length="{length}">{shape}</geometry></planView>
<lanes><laneSection s="0"><center><lane id="0" type="none"/></center>{sides}</laneSection></lanes>{extra}</road>"""


def _signal(name, kind, rule):
    """At the mouth of an arm, for those who come in."""
    side, dynamic = 1 if rule == "RHT" else -1, "yes" if kind == "light" else "no"
    number = {"light": "1000001", "stop": "206", "give way": "205"}[kind]
    given = f'id="{name}" s="0" t="{5 * side}" zOffset="3" orientation="{"-" if side > 0 else "+"}" dynamic="{dynamic}"'
    lane = f'<validity fromLane="{side}" toLane="{side}"/>'
    return f'<signals><signal {given} type="{number}" subtype="-1" country="OpenDRIVE">{lane}</signal></signals>'


def crossroads(rule="RHT", signals=None, extras=None):
    """Each arm runs outwards, and is named by its point of the compass. So is its signal, if `signals` gives it one.

    Lights are green for west and east together, and then for the other two. `extras` has further XML for an arm.
    """
    signals, extras = signals or {}, dict(extras or {})
    extras |= {name: extras.get(name, "") + _signal(name, kind, rule) for name, kind in signals.items()}
    way_in = 1 if rule == "RHT" else -1
    link, lanes = '<predecessor elementType="junction" elementId="1"/>', {"left": _lane(1), "right": _lane(-1)}
    roads = [
        _road(name, -1, rule, link, angle, angle, 100, "<line/>", lanes, extras.get(name, ""))
        for name, angle in ARMS.items()
    ]
    connections = []
    for start, angle in ARMS.items():
        for end in sorted(ARMS.keys() - {start}):
            turn, name = math.remainder(ARMS[end] - angle - math.pi, math.tau), f"{start}_{end}"
            length = MOUTH * (2 if abs(turn) < 0.1 else math.pi / 2)
            link = "".join(
                f'<{tag} elementType="road" elementId="{arm}" contactPoint="start"/>'
                for tag, arm in (("predecessor", start), ("successor", end))
            )
            lane = _lane(-way_in, f'<predecessor id="{way_in}"/><successor id="{-way_in}"/>')
            shape, lanes = f'<arc curvature="{turn / length}"/>', {"right" if way_in > 0 else "left": lane}
            roads.append(_road(name, 1, rule, link, angle, angle + math.pi, length, shape, lanes))
            connections.append(
                f'<connection id="{len(connections)}" incomingRoad="{start}" connectingRoad="{name}" '
                f'contactPoint="start"><laneLink from="{way_in}" to="{-way_in}"/></connection>'
            )
    groups = [("west", "east"), ("south", "north")] * ("light" in signals.values())
    connections += [f'<controller id="c{k}" sequence="{k}"/>' for k in range(len(groups))]
    control = '<controller id="c{}"><control signalId="{}"/><control signalId="{}"/></controller>'
    junction = "".join(control.format(k, *group) for k, group in enumerate(groups))
    junction += f'<junction id="1">{"".join(connections)}</junction>'
    return f'<OpenDRIVE><header revMajor="1" revMinor="6"/>{"".join(roads)}{junction}</OpenDRIVE>'
