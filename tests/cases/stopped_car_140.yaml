# A stopped car on a straight single lane, approached at 140 km/h. Stopping needs about 90 m, and radar reaches 150 m.
# Right: no contact.
duration: 14
road: {lanes: 1, lane_width: 3.5, shoulders: [0.3, 0.3]}
ego: {s: 20, speed: 39}
actors:
  stopped: {s: 308}
