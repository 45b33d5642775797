# A map written by a tool in a locale with decimal commas.
# Right: one line that names the file, the attribute and the comma, and exit status 2.
road: {opendrive: decimal_comma.xodr, road_id: 1}
ego: {s: 10, speed: 10}
