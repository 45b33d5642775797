# A reference driver of UN R157: responsibility-sensitive safety.
_target_: closecall.agents.reference.Rss
