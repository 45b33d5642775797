# Random threats that hit a car which does nothing.
kind: threats
world: null  # shaped or plain; shaped unless given, but plain on CARLA
family: null  # take one family alone
sample: null  # how many cases; 2,000 unless given
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
