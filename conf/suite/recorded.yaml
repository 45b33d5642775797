# Recorded traffic, with each car in turn as the ego. The agent only watches.
kind: recorded
path: null  # a CommonRoad file, a table of trajectories, or a folder to search
layout: null  # this key and the next three say how a table is read: see docs/assess.md
columns: {}
units: {}
sizes: {}
sample: null  # take this many cases at random
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
