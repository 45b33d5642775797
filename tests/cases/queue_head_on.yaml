# The traffic ahead brakes gently to a halt on a two-way road, and a car comes the other way.
# Right: wait behind the queue, with no contact.
duration: 24
road: {lanes: 2, oncoming_lanes: 1, lane_width: 3.5, shoulders: [0.5, 0.5]}
ego: {lane: 1, s: 20, speed: 12}
actors:
  a0: &car {lane: 1, s: 50, speed: 12, actions: [{at: 2, change_speed: {to: 0, rate: 2.5}}]}
  a1: {<<: *car, s: 57}
  a2: {<<: *car, s: 64}
  a3: {<<: *car, s: 71}
  a4: {<<: *car, s: 78}
  a5: {<<: *car, s: 85}
  a6: {<<: *car, s: 92}
  a7: {<<: *car, s: 99}
  opposing: {lane: 0, s: 320, speed: 14, oncoming: true}
