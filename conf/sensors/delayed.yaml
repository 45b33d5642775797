# Lidar and radar arrive 100 ms late.
defaults:
  - default
  - _self_

delay: 0.1
