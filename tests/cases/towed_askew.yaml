# A pickup is towed at 10 m/s, 14 degrees askew, on the lane line: its tail is 0.8 m into the ego's path, in view for 7 s.
duration: 11
road: {lanes: 2, lane_width: 3.6}
ego: {lane: 1, s: 20, speed: 18}
actors:
  pickup: {shape: car, size: [5.6, 2.0], height: 1.8, recording: [[0, 80, 0, 0.25], [30, 380, 0, 0.25]]}
