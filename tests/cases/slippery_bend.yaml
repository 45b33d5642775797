# An empty bend of 100 m radius at friction 0.4, which allows 19.8 m/s. The ego is asked to hold 20 m/s.
# Right: told that the road is slippery, it slows and stays on it.
duration: 25
road:
  lanes: 1
  lane_width: 3.5
  shoulders: [0.3, 0.3]
  friction: 0.4
  centre_line: [[0, 0], [25, 0], [50, 0], [75, 0], [100, 0], [125, 0], [150, 0], [175, 0], [200.0, 0.0], [219.51, 1.92], [238.27, 7.61], [255.56, 16.85], [270.71, 29.29], [283.15, 44.44], [292.39, 61.73], [298.08, 80.49], [300.0, 100.0], [300, 125], [300, 150], [300, 175]]
ego: {s: 5, speed: 20}
