# A reference driver of UN R157: the regulation's own rule.
_target_: closecall.agents.reference.R157
