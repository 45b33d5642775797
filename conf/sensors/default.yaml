# Units and meanings: docs/sensors.md
ideal: false
noise_scale: 1.0
delay: 0.0
odometry:
  scale_sigma: 0.005
  speed_sigma: 0.03
  gyro_bias_sigma_deg: 0.02
  gyro_sigma_deg: 0.1
  accel_sigma: 0.05
fix:
  period: 0.5
  sigma: 0.08
  heading_sigma_deg: 0.1
  dropout: 0.02
lidar:
  enabled: true
  x: 0.0
  y: 0.0
  z: 1.9
  channels: 16
  columns: 720
  upper_deg: 1.5
  lower_deg: -13.5
  range: 100.0
  range_sigma: 0.02
  dropout: 0.02
  period: 0.05
  missed_scans: 0.0
radar:
  enabled: true
  mounts:
    front:
      x: 2.3
      y: 0.0
      z: 0.7
      yaw_deg: 0.0
      horizontal_fov_deg: 40.0
      vertical_fov_deg: 4.0
      range: 150.0
      rays: 150
    rear:
      x: -2.3
      y: 0.0
      z: 0.7
      yaw_deg: 180.0
      horizontal_fov_deg: 40.0
      vertical_fov_deg: 4.0
      range: 100.0
      rays: 75
    left:
      x: 0.0
      y: 0.95
      z: 0.7
      yaw_deg: 90.0
      horizontal_fov_deg: 150.0
      vertical_fov_deg: 4.0
      range: 40.0
      rays: 60
    right:
      x: 0.0
      y: -0.95
      z: 0.7
      yaw_deg: -90.0
      horizontal_fov_deg: 150.0
      vertical_fov_deg: 4.0
      range: 40.0
      rays: 60
  range_sigma: 0.1
  azimuth_sigma_deg: 0.3
  elevation_sigma_deg: 0.1
  doppler_sigma: 0.1
  wrong_doppler: 0.02
  dropout: 0.1
  period: 0.05
  missed_scans: 0.0
lights:
  enabled: true
  range: 80.0
  delay: 0.15
  dropout: 0.05
  wrong: 0.02
