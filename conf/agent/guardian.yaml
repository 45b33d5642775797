_target_: closecall.agents.guardian.Guardian
steering: true  # false allows braking only
speed_layer: true
passing_layer: true
emergency_layer: true
