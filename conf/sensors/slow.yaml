# Lidar and radar at 10 Hz, each missing one scan in twenty.
defaults:
  - default
  - _self_

lidar:
  period: 0.1
  missed_scans: 0.05
radar:
  period: 0.1
  missed_scans: 0.05
