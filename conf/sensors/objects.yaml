# Tracks made from the truth, with the errors of perception on the default lidar and radars. No rays are cast.
# benchmarks/fit_objects.py writes the values, but for memory.
defaults:
  - default
  - _self_

objects:
  enabled: true
  least_returns: 1  # that the lidar and radars would get in a step from a body that is in view
  detection_delay: 0.1  # s in view before it is reported
  motion_delay: 0.1  # s of motion in view before that is
  lag: 0.071  # s by which its acceleration is late
  memory: 1.0  # s for which a track coasts out of view
  miss_rate: 0.0029  # share of the time in view for which it is lost
  along_sigma: 0.017  # m of error along the road, close by
  across_sigma: 0.027  # m
  along_speed_sigma: 0.026  # m/s
  across_speed_sigma: 0.058  # m/s
  doubling_range: 14  # m at which those four errors are twice as large
  stated_speed_scale: 1.9  # the deviations of speed that a track states, over the true ones
  correlation_time: 0.43  # s for which an error, a miss or a false positive lasts
  false_positives: 0.088  # in a step, on average
  false_share_on_road: 0.2  # the rest seem to move beside it
