# Radar alone.
defaults:
  - default
  - _self_

lidar:
  enabled: false
