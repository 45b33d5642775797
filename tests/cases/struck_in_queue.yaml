# The ego waits in a queue, and the car behind does not brake. The blow cannot be avoided, but driving into `ahead` can.
duration: 6
road: {lanes: 1, shoulders: [0, 0]}
ego: {s: 100, speed: 0}
actors:
  ahead: {s: 107.5, speed: 0, shape: car}
  follower: {s: 55, speed: 10, shape: car}
