# Protects a driver: cruise, or your own with +agent.driver._target_=my.Policy
# It takes the prediction, emergency, friction and perception keys of guardian.yaml.
_target_: closecall.agents.guardian.Shield
