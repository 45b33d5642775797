# Your own grid or distributions over one scenario.
kind: custom
path: null  # the YAML file that defines them
sample: null  # take this many cases at random
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
