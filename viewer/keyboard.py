"""A person at the keyboard as the driver, with the keys of CARLA's manual_control."""

import pygame

from ..core.errors import InputError
from ..core.messages import Control, Mission, Observation
from ..core.specs import STEP
from .controls import TAKES_KEYS

THROTTLE_RATE, BRAKE_RATE = 2.0, 4.0  # of a pedal's travel, each second that its key is down
STEER_TIME, LOCK = 0.5, 0.7  # s to turn the wheel as far as it goes, and that share of full lock at walking pace
LATERAL = 6.0  # m/s² that it is turned for at speed, since a key gives no feel


class Keyboard:
    def reset(self, mission: Mission) -> None:
        self._vehicle, self._control = mission.vehicle, Control()
        if pygame.display.get_init():
            pygame.event.post(pygame.event.Event(TAKES_KEYS))

    def step(self, observation: Observation) -> Control:
        if not pygame.display.get_init():
            if not observation.time:
                raise InputError("the keyboard needs a window: add view=pygame")
            return Control(brake=1.0)  # the window has been closed
        keys, last, car = pygame.key.get_pressed(), self._control, self._vehicle
        throttle = min(last.throttle + THROTTLE_RATE * STEP, 1.0) * (keys[pygame.K_w] or keys[pygame.K_UP])
        brake = min(last.brake + BRAKE_RATE * STEP, 1.0) * (keys[pygame.K_s] or keys[pygame.K_DOWN])
        turn = (keys[pygame.K_a] or keys[pygame.K_LEFT]) - (keys[pygame.K_d] or keys[pygame.K_RIGHT])
        speed = max(observation.odometry.distance / STEP, 1.0)
        most = min(LATERAL * (car.wheelbase / speed**2 + car.understeer) / car.max_steer, LOCK)
        steer = turn * min(max(turn * last.steer, 0.0) + most * STEP / STEER_TIME, most)
        self._control = Control(throttle, 1.0 if keys[pygame.K_SPACE] else brake, steer)
        return self._control
