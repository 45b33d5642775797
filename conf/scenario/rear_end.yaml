# Lee and Kum's backward collision: a fast car behind and a slow one ahead, so that braking does not help.
# Each is 20 m away at the paper's instant, which is 2 s in so that tracks can form.
name: rear_end
duration: 8.0
road: {lanes: 4, lane_width: 3.6, length: 800.0, shoulders: [1.4, 1.0], curvature: 0.0, friction: 0.9}
ego: {lane: 1, s: 200.0, offset: 0.0, speed: 22.2}
actors:
  follower: {lane: 1, s: 157.8, speed: 33.3}
  leader: {lane: 1, s: 242.2, speed: 11.1}
