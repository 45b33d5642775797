# Long stretches of motorway among SUMO's traffic.
kind: traffic
length: 5000  # m of each
density: null  # vehicles a kilometre in each lane; drawn from 6 to 22 unless given
world: null  # shaped or plain; shaped unless given, but plain on CARLA
sample: null  # how many stretches; 20 unless given
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
