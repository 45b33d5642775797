# Euro NCAP car-to-car rear, 2023: 104 cases.
kind: ncap
sample: null  # take this many cases at random
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
