_target_: closecall.agents.speed_control.SpeedControl
cost_exponent: 1.0  # of speed in the cost of a collision: 1 gives the paper's results, 2 its Eq. 23
probability_floor: 0.01  # at and below this, the car holds its full speed
stop_probability: 0.5  # the car stops short of a place this likely to be taken
stop_speed: 0.556  # m/s (2 km/h): an allowed speed below this means a stop
stand_off: 2.0  # m before a place at which its speed, or the stop, already applies
accel: 2.0  # m/s²
braking: 3.0  # m/s² that the profile plans with; the car brakes harder for what it sees late
samples: 1024  # at each station
