# Pozna and Troester: a road 8 m wide, the desired line 6 m from the left kerb, and an unmapped obstacle on that line
# 50 m ahead. The paper gives no speed or size.
name: obstacle_avoidance
duration: 12.0
road: {lanes: 2, lane_width: 4.0, length: 600.0, shoulders: [0.0, 0.0], curvature: 0.0, friction: 0.9}
ego: {lane: 1, s: 100.0, offset: 0.0, speed: 13.9}
obstacles:
  obstacle: {lane: 1, s: 150.0, offset: 0.0, size: [4.5, 1.8], height: 1.5, mapped: false}
