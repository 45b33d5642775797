# A car crosses at right angles, in plain view, both at 50 km/h. They meet at 5 s.
# Right: brake and let it pass.
duration: 10
road: {lanes: 1, lane_width: 3.5, shoulders: [0.3, 0.3]}
ego: {s: 20, speed: 13.9}
actors:
  crossing: {recording: [[0, 89.5, -69.5, 1.5708], [10, 89.5, 69.5, 1.5708]]}
