# Everything carries straight on.
_target_: closecall.agents.prediction.ConstantVelocity
