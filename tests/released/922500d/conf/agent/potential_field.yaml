_target_: closecall.agents.potential_field.PotentialField
lateral_accel: 3.0  # m/s² that the field is shaped for
clearance: 1.2  # m at which it aims to pass, where there is room
margin: 0.3  # m that a gap must leave on either side of the car
braking: 3.0  # m/s² when no gap is wide enough; harder if that is seen late
stand_off: 3.0  # m short of what closes the road
