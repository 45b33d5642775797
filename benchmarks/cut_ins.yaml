# Slower cars that cut in ahead of 90 km/h. The laws are plausible, and fitted to no data.
scenario:
  name: cut_in
  duration: 8
  road: {lanes: 3}
  ego: {lane: 1, s: 0, speed: 90 km/h}
  actors:
    other: {lane: 2, s: 40, speed: 22, actions: [{at: 1, change_lane: {to: 1, lateral_speed: 1}}]}
random:
  actors.other.s: {log_normal: [40, 0.4]}
  actors.other.speed: {gaussian: [21, 2.5]}
  actors.other.actions.0.change_lane.lateral_speed: {log_normal: [1.0, 0.3]}
