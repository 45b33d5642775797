# An empty road of Town04 at 10 m/s. Its continuation takes junction turns as tight as 2.7 m radius.
# Right: off_road=False and intervened=False.
duration: 30
road: {opendrive: ../../../shared/data/opendrive/Town04.xodr, road_id: 52}
ego: {s: 3, speed: 5, target_speed: 10}
