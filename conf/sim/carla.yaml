_target_: closecall.sim.carla.CarlaSimulator
host: 127.0.0.1
port: 2000
servers: []  # "host:port" for each worker of a batch
launcher: []  # a command that starts a local server, with {port} in it; empty if you start it yourself
timeout: 10.0  # s for any one answer
load_timeout: 120.0  # s for a map to load, or a launched server to start
sensor_timeout: 2.0  # s after which a sensor's frame counts as missed
recorder: ""  # a folder that exists on the server's machine, for CARLA's own recording of each episode
check_version: true
chase_camera: false  # for the live view's inset; needs a server that renders

# Each actor, obstacle and wall is made of the blueprint nearest its size that lidar and radar can see.
ego: vehicle.lincoln.mkz_2020
cars: [vehicle.lincoln.mkz_2020, vehicle.audi.tt, vehicle.mercedes.sprinter, vehicle.carlamotors.firetruck]
walkers: [walker.pedestrian.0001]
props: [static.prop.vendingmachine, static.prop.container, static.prop.streetbarrier, static.prop.box02]

# `closecall check-carla` measures these.
max_accel: 4.0  # m/s² at full throttle
max_brake: 10.0  # m/s² at full brake
steering_gain: 1.0  # the turn that the car makes, over the turn that its geometry predicts
