# Cones close the right lane of two over 60 m, and the left lane is empty.
# Right: merge left and carry on, with no emergency.
duration: 25
road: {lanes: 2, lane_width: 3.5}
ego: {lane: 1, s: 20, speed: 22}
obstacles:
  c0: &cone {lane: 1, s: 180, offset: -1.6, size: [0.4, 0.4], height: 0.7}
  c1: {<<: *cone, s: 186, offset: -1.28}
  c2: {<<: *cone, s: 192, offset: -0.96}
  c3: {<<: *cone, s: 198, offset: -0.64}
  c4: {<<: *cone, s: 204, offset: -0.32}
  c5: {<<: *cone, s: 210, offset: 0.0}
  c6: {<<: *cone, s: 216, offset: 0.32}
  c7: {<<: *cone, s: 222, offset: 0.64}
  c8: {<<: *cone, s: 228, offset: 0.96}
  c9: {<<: *cone, s: 234, offset: 1.28}
  c10: {<<: *cone, s: 240, offset: 1.6}
  c11: {<<: *cone, s: 246, offset: 1.6}
  c12: {<<: *cone, s: 252, offset: 1.6}
  c13: {<<: *cone, s: 258, offset: 1.6}
  c14: {<<: *cone, s: 264, offset: 1.6}
  c15: {<<: *cone, s: 270, offset: 1.6}
  c16: {<<: *cone, s: 276, offset: 1.6}
  c17: {<<: *cone, s: 282, offset: 1.6}
  c18: {<<: *cone, s: 288, offset: 1.6}
  c19: {<<: *cone, s: 294, offset: 1.6}
  c20: {<<: *cone, s: 300, offset: 1.6}
  c21: {<<: *cone, s: 306, offset: 1.6}
  c22: {<<: *cone, s: 312, offset: 1.6}
  c23: {<<: *cone, s: 318, offset: 1.6}
  c24: {<<: *cone, s: 324, offset: 1.6}
