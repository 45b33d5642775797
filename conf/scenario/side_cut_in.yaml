# Lee and Kum's side collision: a car on the right moves into the ego's lane while another blocks the left.
# The paper's instant is 2 s in, so that tracks can form. It gives no offset; the intruder is 3 m ahead.
name: side_cut_in
duration: 8.0
road: {lanes: 4, lane_width: 3.6, length: 800.0, shoulders: [1.4, 1.0], curvature: 0.0, friction: 0.9}
ego: {lane: 1, s: 150.0, offset: 0.0, speed: 22.2}
actors:
  intruder:
    lane: 2
    s: 153.0
    speed: 22.2
    actions:
      - {at: 2.0, change_lane: {to: 1, lateral_speed: 1.5, lateral_accel: 3.0}}
  blocker: {lane: 0, s: 150.0, speed: 22.2}
