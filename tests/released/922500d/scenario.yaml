name: curve
duration: 6.4
road:
  lanes: 3
  lane_width: 3.3
  length: 800.0
  shoulders: [0.5, 2.5]
  curvature: -0.0034482758620689655
  friction: 0.65
  oncoming_lanes: 0
  grade: -0.0
  vertical_curves:
  - {start: 21.0, to: -0.014, radius: 1304.0}
  - {start: 60.0, to: -0.019, radius: 1957.0}
  - {start: 73.0, to: 0.012, radius: 1500.0}
  - {start: 141.0, to: -0.013, radius: 1304.0}
  - {start: 177.0, to: 0.006, radius: 1000.0}
  - {start: 259.0, to: 0.01, radius: 1000.0}
  - {start: 268.0, to: 0.017, radius: 1500.0}
  - {start: 374.0, to: 0.01, radius: 1304.0}
  - {start: 484.0, to: 0.014, radius: 1000.0}
  - {start: 518.0, to: 0.016, radius: 1000.0}
  - {start: 545.0, to: -0.013, radius: 3913.0}
  - {start: 762.0, to: -0.011, radius: 3000.0}
  bank: 0.055
  crown: 0.0
  map_heights: true
  roadside: rural
  roadside_seed: 262740
ego:
  lane: 0
  s: 120.0
  offset: 0.0
  size: [4.5, 1.8]
  height: 1.5
  speed: 23.87
  hold_until: 1.0
  deviation:
    mass: 1.19
    understeer: 1.58
    brakes: 0.92
    body_tilt: 0.86
    pedal_lag: 0.13
    steer_lag: 0.06
    ride_height: 0.0
    lidar_deg: [-0.12, 0.01, -0.08]
    radar_deg: [0.21, -0.16, -0.07]
actors:
  intruder:
    lane: 1
    s: 121.66
    offset: 0.0
    size: [3.88, 1.76]
    height: 1.69
    shape: car
    speed: 22.31
    kind: car
    oncoming: false
    actions:
    - at: 1.5
      change_lane: {to: 0, offset: 0.0, lateral_speed: 1.39, lateral_accel: 2.55}
walls:
  left_barrier: {start: 90.0, end: 372.0, lane: 0, offset: 2.35, thickness: 0.4, height: 1.0, mapped: false, map_sigma: 0.1}
  right_barrier: {start: 90.0, end: 372.0, lane: 2, offset: -4.35, thickness: 0.4, height: 1.0, mapped: false, map_sigma: 0.1}
