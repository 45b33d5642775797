_target_: closecall.sim.embedded.EmbeddedSimulator
