# You drive; it needs view=pygame. With the shield: agent=shield +agent.driver._target_=closecall.viewer.keyboard.Keyboard
_target_: closecall.viewer.keyboard.Keyboard
