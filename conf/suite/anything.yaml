# Any body, on any course, in plain view. Braking avoids every case, so each contact is a plain fault.
kind: anything
sample: null  # how many cases; 2,000 unless given
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
