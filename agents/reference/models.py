"""When each reference driver brakes, and how hard. The values are those of ec-jrc/JRC-FSM."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

HARDEST, JERK = 0.774 * 9.81, 12.65  # m/s² and m/s³ with which an attentive person brakes
INTRUSION = 0.3  # m beyond the lane's marking from which a vehicle has cut in


class Other(NamedTuple):
    """A road user whose centre is ahead of the ego's."""

    gap: float  # m between the bumpers
    side_gap: float  # m between the sides; negative in the ego's path
    intrusion: float  # m by which it is over the marking of the ego's lane
    speed: float  # m/s along the road
    approach: float  # m/s sideways, towards the ego's line
    lengths: float  # m: the ego's and its own together


def required_ttc(closing_speed: float) -> float:
    """Paragraph 5.2.5.2: a cut-in must be avoided if the time to collision at lane intrusion is more than this."""
    return closing_speed / (2.0 * Regulation.braking) + Regulation.reaction_time


class Model(ABC):
    """A driver who, `reaction_time` after first meeting a danger, brakes for as long as there is one."""

    reaction_time, jerk, coasting = 0.75, JERK, 0.0  # s, m/s³, and m/s² that it slows by while it reacts

    def __init__(self, lag: float = 0.0) -> None:
        """`lag` is the s by which the car answers late, which are part of the reaction time."""
        self._waiting, self._braking, self.is_alert = self.reaction_time - lag, 0.0, False

    def step(self, speed: float, accel: float, others: Iterable[Other], dt: float) -> float:
        """The m/s² to brake with for the next `dt` seconds."""
        wanted = max((self.wanted(speed, accel, other) for other in others), default=0.0)
        self.is_alert |= wanted > 0.0
        if wanted > 0.0 and self._waiting > 1e-9:
            self._waiting, self._braking = self._waiting - dt, self.coasting
        elif wanted > 0.0:
            self._braking = min(self._braking + self.jerk * dt, wanted)
        return self._braking if wanted > 0.0 else 0.0

    @abstractmethod
    def wanted(self, speed: float, accel: float, other: Other) -> float:
        """The m/s² that one road user calls for; 0 if it is no danger."""


class Regulation(Model):
    """What paragraph 5.2.5.2 takes a system to manage: 6 m/s², 0.35 s after a vehicle is in its lane."""

    reaction_time, jerk, braking = 0.35, math.inf, 6.0
    spare = 0.5  # s by which it acts before the last moment, if it has the choice

    def wanted(self, speed: float, accel: float, other: Other) -> float:
        closing = speed - other.speed
        is_due = self.is_alert or other.gap < closing * (required_ttc(closing) + self.spare)
        return self.braking * (other.intrusion > INTRUSION and closing > 0.0 and is_due)


class CarefulAndCompetent(Model):
    """Annex 4, Appendix 3: a person who takes a car in their path for a danger from 2 s before a collision."""

    coasting, critical_ttc = 0.4, 2.0  # m/s², s

    def wanted(self, speed: float, accel: float, other: Other) -> float:
        closing = speed - other.speed
        # Above some 45 km/h of closing speed a stop takes longer than that, and nobody who sees it coming waits.
        to_stop = self.reaction_time + HARDEST / (2.0 * JERK) + closing / (2.0 * HARDEST) + Regulation.spare
        is_due = self.is_alert or other.gap < closing * max(self.critical_ttc, to_stop)
        return HARDEST * (other.side_gap < 0.0 and closing > 0.0 and is_due)


class Responsibility(Model):
    """RSS (Shalev-Shwartz, Shammah and Shashua 2017): it brakes when neither distance to another is safe."""

    accel, braking, lateral_accel, lateral_margin = 3.0, 6.0, 1.0, 0.3  # m/s², the third both ways; m

    def wanted(self, speed: float, accel: float, other: Other) -> float:
        ahead = self._reach(speed, self.accel, self.braking) - other.speed * abs(other.speed) / (2.0 * self.braking)
        aside = self._reach(max(other.approach, 0.0), self.lateral_accel, self.lateral_accel) + self.lateral_margin
        return HARDEST * (other.gap < ahead and other.side_gap < aside)

    def _reach(self, speed: float, accel: float, braking: float) -> float:
        """Metres to rest for someone who speeds up throughout the reaction time."""
        fastest = speed + accel * self.reaction_time
        return (speed + fastest) / 2 * self.reaction_time + fastest**2 / (2.0 * braking)


class Fuzzy(Model):
    """The fuzzy safety model (Mattas and others 2020): it brakes by degrees, on a proactive and a critical measure."""

    comfortable, hardest, leads_braking = 4.0, 6.0, 7.0  # m/s²
    stand_off, margin, passing_margin = 2.0, 2.0, 0.1  # m at rest, m more to feel safe, and s

    def wanted(self, speed: float, accel: float, other: Other) -> float:
        closing = speed - other.speed
        if other.side_gap > 0.0:
            to_pass = (other.gap + other.lengths) / closing if closing > 0.0 else 0.0
            if other.approach <= 0.0 or other.side_gap / other.approach > to_pass + self.passing_margin:
                return 0.0
        if critical := self._critical(closing, accel, other.gap):
            return self.comfortable + critical * (self.hardest - self.comfortable)
        its_stop = other.speed * abs(other.speed) / (2.0 * self.leads_braking)
        reacting = speed * self.reaction_time + self.stand_off - its_stop
        safe = reacting + speed**2 / (2.0 * self.comfortable) + self.margin
        return self.comfortable * _degree(other.gap, safe, reacting + speed**2 / (2.0 * self.hardest))

    def _critical(self, closing: float, accel: float, gap: float) -> float:
        """From 0 to 1: how near a collision is if the other keeps its speed."""
        after = closing + max(accel, -self.comfortable) * self.reaction_time
        if closing <= 0.0 or after < 0.0:
            return float(closing > 0.0 and gap < closing**2 / (2.0 * abs(accel)))
        reacting = (closing + after) / 2 * self.reaction_time
        return _degree(gap, *(reacting + after**2 / (2.0 * rate) for rate in (self.comfortable, self.hardest)))


def _degree(gap: float, safe: float, unsafe: float) -> float:
    """0 from the safe gap up, and 1 from the unsafe one down."""
    return 0.0 if gap >= safe else 1.0 if gap <= unsafe else (safe - gap) / (safe - unsafe)


MODELS: dict[str, type[Model]] = {
    "r157": Regulation,
    "careful_driver": CarefulAndCompetent,
    "fsm": Fuzzy,
    "rss": Responsibility,
}
