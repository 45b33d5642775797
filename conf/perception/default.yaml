# The built-in perception, which agent.perception.* tunes. For your own detector: perception._target_=my.Detector
