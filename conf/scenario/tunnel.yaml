# Lambert et al.: a narrow tunnel with no position fix, approached at 100 km/h. The paper gives no geometry or noise;
# the width (4.8 m inside) and the map's accuracy are calibrated to its 14 km/h.
name: tunnel
duration: 45.0
road:
  lanes: 1
  lane_width: 3.6
  length: 1400.0
  shoulders: [1.4, 1.4]
  curvature: 0.0
  friction: 0.9
  no_fix: [[300.0, 340.0]]
ego: {lane: 0, s: 100.0, offset: 0.0, speed: 27.78}
walls:
  left: {start: 300.0, end: 340.0, lane: 0, offset: 2.6, thickness: 0.4, height: 4.0, mapped: true, map_sigma: 0.82}
  right: {start: 300.0, end: 340.0, lane: 0, offset: -2.6, thickness: 0.4, height: 4.0, mapped: true, map_sigma: 0.82}
