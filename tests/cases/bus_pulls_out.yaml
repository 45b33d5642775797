# A standing 12 m bus pulls out from lane 2 into lane 1. The ego passes in lane 0.
# Right: the bus turns by degrees as it rolls and stays out of lane 0, so no contact.
duration: 12
road: {lanes: 3, lane_width: 3.5}
ego: {lane: 0, s: 20, speed: 14}
actors:
  bus:
    lane: 2
    s: 60
    size: [12, 2.5]
    height: 3.2
    actions: [{at: 2, change_lane: {to: 1}, change_speed: {to: 8, rate: 1}}]
