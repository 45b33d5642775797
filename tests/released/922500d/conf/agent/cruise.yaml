_target_: closecall.agents.cruise.Cruise
