_target_: closecall.agents.cams.Cams
footprint: true  # grow obstacles and kerbs by the car's size; false is the paper's point
grip: 7.2  # m/s²: μg
engine_limit: 4.0  # m/s²
shift: 3.6  # m: the farthest sideways move. With grip it sets the manoeuvre's time, whose inverse is the trigger risk
trajectory_threshold: 2.0  # 1/s: a candidate that meets more risk is unsafe
lane_risk: 0.3333  # on a lane marking
accel_gain: 0.1  # s: the weight of acceleration in a closing rate
min_speed: 5.0  # m/s below which no manoeuvre starts
steering_time: 0.4  # s in which the sideways acceleration builds up to its limit; 0 is the paper's step
