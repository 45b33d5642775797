# A cyclist crosses at 15 km/h, in plain view, ahead of an ego at 50 km/h. They meet at 5 s.
# Right: no contact.
duration: 10
road: {lanes: 1, lane_width: 3.5, shoulders: [0.3, 0.3]}
ego: {s: 20, speed: 13.9}
actors:
  cyclist: {size: [1.8, 0.55], height: 1.7, recording: [[0, 89.5, -21, 1.5708], [10, 89.5, 21, 1.5708]]}
