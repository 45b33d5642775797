defaults:
  - _self_
  - scenario: null
  - suite: null
  - agent: guardian
  - perception: default
  - predictor: lanes
  - planner: default
  - sim: embedded
  - sensors: default
  - view: none
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

scenario_file: null  # a YAML or OpenSCENARIO file, in place of scenario= or suite=
seed: 0  # of sensor noise and the agent's own draws

out: null  # the result folder; a new one under results/ unless given
keep_steps: all  # step logs: all, failures or none
avoidable: true  # label each collision on the embedded simulator
report: true  # write report.html
fail_on_collision: false  # exit with status 3 if any episode collides

workers: null  # processes; 1, or one for each of sim.servers, unless given; 0 runs in this process
timeout: 60.0  # s that one step may take before the episode counts as hung
shards: null  # parts to split the episodes into
shard: null  # run only this part, counting from 0

search:  # used when a scenario key is given as interval(low,high)
  trials: 100  # episodes to spend
  finds: null  # stop after this many collisions
  sampler: tpe  # tpe or random
  round: 2  # episodes proposed at a time, and so the most that run at once
  avoidable_only: false  # count only collisions that could have been avoided

hydra:  # read by launchers alone
  output_subdir: null
  sweep:
    subdir: .
