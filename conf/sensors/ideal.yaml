# The agent gets the true scene.
defaults:
  - default
  - _self_

ideal: true
