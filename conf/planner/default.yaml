# The guardian's speed, passing and emergency layers. For your own: planner._target_=my.Planner
