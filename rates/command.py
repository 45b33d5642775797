"""Estimate how often an agent crashes in the cases of a custom suite, however rarely that is."""

import argparse
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import InputError

if TYPE_CHECKING:
    from .estimating import Rate

HELP = """\
keys:
  episodes=3000           the most that are driven
  search_sensors=objects  quicker sensors for the search; the estimate is made with sensors=
  and those of a batch: agent=, sensors=, sim=, seed=, out=, workers=, shards= and a launcher

example:
  closecall rate cut_ins.yaml agent=aeb workers=2 out=results/r
"""
USUAL = {"scenario": "rear_end", "keep_steps": "none", "avoidable": "false"}  # each round replaces that scenario
NOT_HERE = ("scenario", "scenario_file", "suite", "view")


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "closecall rate", description=__doc__, epilog=HELP, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suite", help="the YAML file of a custom suite")
    parser.add_argument("settings", nargs="*", metavar="key=value")
    parser.add_argument("-cd", "--config-dir", metavar="DIR", help="more configs, such as DIR/agent/mine.yaml")
    given = parser.parse_intermixed_args(argv)
    # Imported here so that --help answers at once.
    from ..experiment.cli.command import INCOMPLETE, cut_short, import_from_current_folder
    from ..experiment.configuration.composition import read_command
    from ..experiment.execution.console import printable
    from ..experiment.execution.jobs import make_jobs
    from ..experiment.execution.watchdog import stopping_on_signals
    from ..experiment.storage.exports import write_csv
    from ..experiment.storage.store import read_rows
    from .estimating import estimated, template_of

    own = dict(word.partition("=")[::2] for word in given.settings if word.startswith(("episodes=", "search_sensors=")))
    words = [word for word in given.settings if word.partition("=")[0] not in own]
    if wrong := [word for word in words if word.lstrip("+~").partition("=")[0].split(".")[0] in NOT_HERE]:
        raise InputError(f"{wrong[0]}: has no meaning here, where the cases come from {given.suite}")
    if not (budget := own.get("episodes", "3000")).isdecimal():
        raise InputError(f"episodes: must be a whole number, not {budget!r}")
    import_from_current_folder()
    template = template_of(given.suite)
    usual = [f"{key}={value}" for key, value in USUAL.items() if not any(w.startswith(f"{key}=") for w in words)]
    searching = words
    if sensors := own.get("search_sensors"):
        searching = [*(word for word in words if not word.startswith("sensors=")), f"sensors={sensors}"]
    commands = [read_command([*usual, *one], False, given.config_dir) for one in (searching, words)]
    jobs = [make_jobs(command.points)[0] for command in commands]
    out = Path(jobs[1].point.settings.out or f"results/{datetime.now():%Y-%m-%d_%H-%M-%S}_rate").expanduser()
    try:
        with stopping_on_signals():
            found = estimated(template, jobs, out, int(budget), commands[1].hydra)
            write_csv(read_rows(out), out / "episodes.csv")
    except KeyboardInterrupt as stop:
        return cut_short("stopped", out, getattr(stop, "status", 130))
    except (RuntimeError, OSError) as error:  # an episode or a shard failed
        return cut_short(error, out, INCOMPLETE)
    print(printable("\n".join(described(found, str(jobs[1].columns["agent"]), out))))
    for doubt in found.warnings:
        print(f"warning: {doubt}", file=sys.stderr)
    return 0


def described(found: "Rate", agent: str, out: Path) -> list[str]:
    lines = [f"{agent} crashes at a rate of {found.rate:.2g} (95%: {found.low:.2g} to {found.high:.2g})."]
    lines[0] += f" It took {found.episodes:,} episodes."
    for number, cause in enumerate(found.causes, 1):
        lines += ["", f"Cause {number}, {cause.share:.0%} of the rate. Its likeliest crash is {cause.path}"]
        lines += [
            f"  {key} = {one:.4g}" if isinstance(one, float) else f"  {key} = {one}"
            for key, one in cause.values.items()
        ]
    return [*lines, "", f"Results: {out}"]
