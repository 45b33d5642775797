name: curve
duration: 6.4
road:
  lanes: 3
  lane_width: 3.3
  length: 800.0
  shoulders: [0.5, 2.5]
  curvature: -0.0034482758620689655
  friction: 0.9
  oncoming_lanes: 0
ego:
  lane: 0
  s: 120.0
  offset: 0.0
  size: [4.5, 1.8]
  height: 1.5
  speed: 23.87
  hold_until: 1.0
actors:
  intruder:
    lane: 1
    s: 121.66
    offset: 0.0
    size: [3.88, 1.76]
    height: 1.69
    speed: 22.31
    kind: car
    oncoming: false
    actions:
    - at: 1.5
      change_lane: {to: 0, offset: 0.0, lateral_speed: 1.39, lateral_accel: 2.55}
walls:
  left_barrier: {start: 90.0, end: 372.0, lane: 0, offset: 2.35, thickness: 0.4, height: 1.0, mapped: false, map_sigma: 0.1}
  right_barrier: {start: 90.0, end: 372.0, lane: 2, offset: -4.35, thickness: 0.4, height: 1.0, mapped: false, map_sigma: 0.1}
