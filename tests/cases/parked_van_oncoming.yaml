# One parked van blocks the ego's lane of a two-way road, and a car comes the other way.
# Right: wait until the car has gone by, then pass the van.
duration: 60
road: {lanes: 2, oncoming_lanes: 1, lane_width: 3.5, shoulders: [0.5, 0.5]}
ego: {lane: 1, s: 20, speed: 13.9}
obstacles:
  van: {lane: 1, s: 120, offset: -0.5, size: [5.5, 2.0], height: 2.4}
actors:
  opposing: {lane: 0, s: 255, speed: 13.9, oncoming: true}
