# A straight road that the map writes as an arc of curvature 0.
# Right: it runs as a straight.
road: {opendrive: flat_arc.xodr, road_id: 1}
ego: {s: 10, speed: 10}
