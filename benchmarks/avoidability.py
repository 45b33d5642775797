"""How hard the threats are, and how quick and how complete the avoidability search is."""

import time

from closecall.core.specs import Sensors
from closecall.experiment.avoidability.search import find_escape, is_avoidable
from closecall.scenarios.suites import build_suite

CASES = 500
DELAYS = (0.0, 0.25, 0.5, 1.0)  # s; a delay pushes cases to the edge of the possible, where the search may miss
EFFORT = 10


def main() -> None:
    scenarios = [case.scenario for case in build_suite({"kind": "threats", "sample": CASES})]
    is_avoidable(scenarios[0], Sensors())  # loads the kernels
    print(f"sensor delay  no escape of {CASES}  CPU ms a case  found with {EFFORT} times the trials")
    for delay in DELAYS:
        sensors, started = Sensors.model_validate({"delay": delay}), time.process_time()
        hopeless = [scenario for scenario in scenarios if not is_avoidable(scenario, sensors)]
        each = 1000 * (time.process_time() - started) / CASES
        missed = sum(find_escape(scenario, sensors, EFFORT) is not None for scenario in hopeless)
        print(f"{delay:10.2f} s  {len(hopeless):16}  {each:13.0f}  {missed:30}", flush=True)


if __name__ == "__main__":
    main()
