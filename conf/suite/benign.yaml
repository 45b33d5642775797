# Random traffic that is close but harmless.
kind: benign
family: null  # take one family alone
sample: null  # how many cases; 1,000 unless given
seed: 0
repeats: 1  # runs of each case, with different sensor noise
