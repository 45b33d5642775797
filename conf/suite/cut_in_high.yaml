# UN R157 cut-ins from 70 km/h: 14,040 cases.
kind: cut_in
name: cut_in_high
ego_kph: [70, 90, 110, 130]
other_kph: [10, 40, 70, 100]  # those below the ego's
gap: {from: 1, to: 119, step: 2}  # m
lateral_speed: {from: 0, to: 1.7, step: 0.1}  # m/s
far_lane: true  # a free lane on the side away from the other car
sample: null  # take this many cases at random
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
