# Someone pushes a bicycle over four empty lanes at 1.6 m/s, ahead of an ego at 22 m/s.
duration: 8
road: {lanes: 4}
ego: {lane: 3, s: 20, speed: 22}
actors:
  walker: {kind: pedestrian, shape: adult, recording: [[0, 155.0, 4.8, -1.5708], [14, 155.0, -17.6, -1.5708]]}
  bicycle: {shape: bicycle, recording: [[0, 154.3, 4.8, -1.5708], [14, 154.3, -17.6, -1.5708]]}
