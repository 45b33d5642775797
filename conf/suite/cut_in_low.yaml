# UN R157 cut-ins up to 60 km/h: 15,930 cases.
kind: cut_in
name: cut_in_low
ego_kph: [10, 20, 30, 40, 50, 60]
other_kph: [10, 20, 30, 40, 50]  # those below the ego's
gap: {from: 1, to: 59, step: 1}  # m
lateral_speed: {from: 0, to: 1.7, step: 0.1}  # m/s
far_lane: true  # a free lane on the side away from the other car
sample: null  # take this many cases at random
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
