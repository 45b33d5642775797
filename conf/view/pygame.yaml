_target_: closecall.viewer.live.LiveView
width: 1280  # pixels; the window can be resized
height: 720
speed: 1.0  # simulated seconds per second
zoom: 1.0
hold: 2.0  # s for which an episode's last frame stays
