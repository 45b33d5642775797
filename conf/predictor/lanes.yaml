# Hypotheses from the lanes, which agent.prediction.* tunes. For your own: predictor._target_=my.Predictor
