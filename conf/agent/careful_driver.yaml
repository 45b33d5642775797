# A reference driver of UN R157: the careful and competent human driver.
_target_: closecall.agents.reference.CarefulDriver
