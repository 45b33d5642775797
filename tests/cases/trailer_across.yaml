# A trailer creeps across from the right at 3.5 m/s, in plain view, ahead of an ego at 30 m/s. They meet at 6 s.
duration: 9
road: {lanes: 2}
ego: {lane: 1, s: 20, speed: 30}
actors:
  trailer: {shape: trailer, lane: 1, offset: -21.5, s: 203.5, heading_deg: 90, speed: 3.5}
