"""From odometry, lidar and radar to a scene."""
