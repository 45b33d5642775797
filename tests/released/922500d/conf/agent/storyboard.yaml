_target_: closecall.agents.storyboard.Storyboard
