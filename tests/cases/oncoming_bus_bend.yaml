# A bus comes the other way in the middle of its own lane, on a right-hand bend of 400 m radius.
# Right: intervened=False and off_road=False for every seed.
duration: 8
road: {lanes: 2, oncoming_lanes: 1, lane_width: 3.5, shoulders: [0.5, 0.5], curvature: -0.0025}
ego: {lane: 1, s: 20, speed: 22}
actors:
  bus: {lane: 0, s: 196, speed: 22, oncoming: true, size: [12, 2.55], height: 3.2}
