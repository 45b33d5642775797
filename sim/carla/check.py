"""Test a CARLA server before trusting results from it.

Drives a few short episodes on a generated road, which replaces the server's
current map, and prints what passed and what to change.

exit status: 0 all passed, 1 something did not, 2 bad input
"""

import argparse
from collections.abc import Iterator, Sequence
from importlib.resources import files

import yaml
from pydantic import TypeAdapter, ValidationError

from ...core.errors import InputError, SimulatorError
from ...scenarios.errors import suggest
from .self_tests import SELF_TESTS, Finding
from .simulator import CarlaSimulator


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "closecall check-carla",
        description=__doc__,
        epilog="example: closecall check-carla sim.host=127.0.0.1 sim.port=2000",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="sim.key=value", help="any setting of sim=carla")
    simulator = _configured(parser.parse_args(argv).overrides)
    failures = 0
    try:
        for finding in _findings(simulator):
            failures += not finding.passed
            text = finding.text if finding.passed or not finding.advice else f"{finding.text}\n-> {finding.advice}"
            print("ok    " if finding.passed else "FAIL  ", text.replace("\n", "\n" + " " * 9), sep="", flush=True)
    finally:
        simulator.close()
    print(f"\n{failures} to mend." if failures else "\nAll checks passed.")
    return int(failures > 0)


def _findings(simulator: CarlaSimulator) -> Iterator[Finding]:
    try:
        for trial in SELF_TESTS:
            session, _ = simulator.connect()
            if trial is SELF_TESTS[0]:
                yield Finding(True, "server {}, client {}".format(*session.versions))
            try:
                yield from trial(simulator)
            except SimulatorError as error:
                yield Finding(False, f"{trial.__name__.replace('_', ' ')}: {error}")
    except SimulatorError as error:  # with no connection, nothing else can be tried
        yield Finding(False, str(error))


def _configured(overrides: Sequence[str]) -> CarlaSimulator:
    settings = yaml.safe_load((files("closecall.conf") / "sim" / "carla.yaml").read_text("utf-8"))
    del settings["_target_"]
    for override in overrides:
        key, equals, value = override.partition("=")
        if override == "sim=carla":
            continue
        if not equals or key.removeprefix("sim.") not in settings:
            raise InputError(f"{key}: not a setting with a value; {suggest(key, [f'sim.{name}' for name in settings])}")
        try:
            settings[key.removeprefix("sim.")] = yaml.safe_load(value)
        except yaml.YAMLError:
            raise InputError(f"{key}: cannot read {value!r}; put quotes round list entries that hold braces") from None
    try:
        return TypeAdapter(CarlaSimulator).validate_python(settings)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"sim.{fault['loc'][0]}: {fault['msg'].lower()}, not {fault['input']!r}") from None
