_target_: closecall.agents.aeb.Aeb
trigger_ttc: 1.6  # s
release_ttc: 4.0  # s
