# A left turn in SUMO's traffic. Right: no contact and no emergency.
duration: 20
road: {opendrive: Town04.xodr, roadside: town, route: [{road: 29, lane: -1, s: 5}, {road: 27, lane: -1, s: 30}]}
ego: {s: 3, speed: 10}
traffic: {density: 15}
