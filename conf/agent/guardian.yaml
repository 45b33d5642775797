_target_: closecall.agents.guardian.Guardian
steering: true  # false allows braking only
speed_layer: true  # each false removes one layer, for ablations
passing_layer: true
emergency_layer: true
safety_check: true

prediction:
  accel_sigma: 0.35  # m/s² by which a driver may differ from the prediction
  lane_change_speed: 2.7  # m/s: the fastest that a vehicle is expected to move sideways
  running_speed: 3.5  # m/s to which a pedestrian may speed up
  follower_braking: 2.6  # m/s² that a driver behind is trusted to brake with
  neighbour_steering: 1.2  # m/s² sideways that a driver alongside is trusted to steer with
  giving_way_braking: 2.6  # m/s² with which half of all drivers have begun to brake for a road that they must give way to

following:
  time_gap: 0.9  # s kept to the vehicle ahead, on top of stand_off
  stand_off: 3.5  # m kept to whatever is followed or stopped for
  accel: 2.0  # m/s²
  early_braking: 1.8  # m/s² with which a distant slow-down is planned
  braking: 3.3  # m/s²: the most outside an emergency
  bend_accel: 4.0  # m/s² sideways in a bend; more would leave little grip for an escape
  probability_floor: 0.06  # of Lambert's law: at and below this, the car holds its speed
  step_out_probability: 0.085  # that someone steps out, from a metre beside the car

passing:
  least_gap: 0.4  # m beside the car within which a standing thing is in the way
  clearance: 1.0  # m at which it is passed, where there is room
  side_gap: 2.3  # m that the car likes to have to traffic alongside, within its own lane
  look_ahead: 5.0  # s
  patience: 20.0  # s after which a lone vehicle that stands in the lane is taken to be parked

emergency:
  threshold: 0.3  # the probability of an urgent contact above which the layer takes over
  safe_probability: 0.08  # below this a lane is clear, and an emergency may end
  samples: 256  # accepted, and without effect: no alarm is confirmed by sampling
  urgent_time: 1.8  # s within which a contact is urgent, plus the time to shed its speed
  wait: 0.3  # s: the layer holds back while an escape begun this much later would still work
  reserve_accel: 5.5  # m/s² that such an escape may use, braking or sideways
  swerve_accel: 7.5  # m/s² sideways in the hardest escape
  calm_time: 0.4  # s of safety after which an emergency is over
  contact_cost: 100.0  # (m/s)² added to the squared impact speed, so that a miss beats a soft hit
  pedestrian_weight: 2.0  # multiplies the harm to a moving pedestrian
  bystander_weight: 2.5  # touching what braking would miss costs this many times the harm that braking leaves

friction:
  assumed: 8.6  # m/s² of grip on a dry road, until the car shows otherwise
  wet: 5.8
  icy: 2.0

perception:  # every built-in agent takes these keys
  min_height: 0.15  # m above the local ground that makes an obstacle; a little more with range
  max_height: 2.6  # m; the car passes under anything higher
  vertical_radius: 800.0  # m: the tightest crest or sag that is followed across a gap between returns
  verge: 12.0  # m beyond the kerbs within which standing things are tracked; further out, only what moves
  link_distance: 0.4  # m between returns of one body, beyond what the rays' spacing explains
  motion_tolerance: 0.12  # m by which a standing thing may seem to shift between scans
  confirmation: 3.0  # scans in which a thing must be seen before anyone acts on it
  memory: 1.5  # s for which a well-known thing outlives its last sighting
  jerk_along: 10.0  # (m/s³)² / Hz of the tracker's process noise, along a body's course
  jerk_across: 10.0  # and across it
