# Lidar alone.
defaults:
  - default
  - _self_

radar:
  enabled: false
