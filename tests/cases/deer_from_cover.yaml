# A deer runs out of a rural roadside at 5 m/s, ahead of an ego at 25 m/s.
duration: 9
road: {lanes: 2, oncoming_lanes: 1, lane_width: 3.5, roadside: rural}
ego: {lane: 1, s: 20, speed: 25}
actors:
  deer: {size: [1.5, 0.4], height: 1.1, lane: 1, offset: -20, s: 123, heading_deg: 90, speed: 5}
