# The car ahead backs towards the ego at 2 m/s.
# Right: it runs, and the ego stops clear of it or gets out of its way.
road: {lanes: 1}
ego: {s: 20, speed: 10}
actors:
  reversing: {s: 90, speed: -2}
