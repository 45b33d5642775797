# Random routes through a map, among SUMO's traffic, scored as CARLA's Leaderboard 2.1 does.
kind: town
path: null  # an OpenDRIVE file
length: [200, 500]  # m: the shortest and the longest route
speed: 50 km/h  # of the ego and the traffic, where the map allows it
density: null  # vehicles a kilometre in each lane; drawn from 4 to 12 unless given, and 0 for empty streets
threats: false  # true makes each case one junction, with no other traffic, at which someone breaks the rules
sample: null  # how many routes; 20 unless given
seed: 0
repeats: 1  # runs of each case, with different sensor noise
case: null  # run this one alone, named as in the case column
