# Random traffic that is close but harmless.
kind: benign
world: null  # shaped or plain; shaped unless given, but plain on CARLA
family: null  # take one family alone
sample: null  # how many cases; 1,000 unless given
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
