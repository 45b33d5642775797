# Twice the noise that the agent expects.
defaults:
  - default
  - _self_

noise_scale: 2.0
