# Lambert et al.: a wall across the whole road, roughly placed on the map, approached at 100 km/h.
name: brick_wall
duration: 20.0
road: {lanes: 1, lane_width: 3.6, length: 800.0, shoulders: [1.4, 1.4], curvature: 0.0, friction: 0.9}
ego: {lane: 0, s: 100.0, offset: 0.0, speed: 27.78}
obstacles:
  wall: {lane: 0, s: 300.0, offset: 0.0, size: [0.4, 6.4], height: 3.0, mapped: true, map_sigma: 1.5}
