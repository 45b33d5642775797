# A reference driver of UN R157: the fuzzy safety model.
_target_: closecall.agents.reference.Fsm
