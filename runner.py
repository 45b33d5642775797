"""Drive collision-avoidance agents through scenarios, and keep the results."""

import argparse
import importlib
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from closecall import __version__
from closecall.core.errors import InputError

SUBCOMMANDS = {
    "assess": "closecall.assessment.command",
    "score": "closecall.analysis.verdicts.command",
    "rate": "closecall.rates.command",
    "explain": "closecall.analysis.explain_command",
    "diff": "closecall.analysis.diff_command",
    "map": "closecall.analysis.map_command",
    "replay": "closecall.viewer.replay",
    "check-carla": "closecall.sim.carla.check",
}

HELP = """\
examples:
  closecall                     the demo: every agent on the papers' scenarios
  closecall scenario=rear_end agent=cams seed=3 out=results/a
  closecall scenario=tunnel view=pygame
  closecall scenario=brick_wall sim=carla sim.host=127.0.0.1 sim.port=2000
  closecall scenario_file=my_case.yaml agent._target_=my_agent.MyAgent
  closecall scenario_file=cut-in.xosc scenario.parameters.EgoSpeed=90
  closecall -m scenario=rear_end agent=aeb,cams scenario.ego.speed=15,22.2,30
  closecall suite=cut_in_low suite.sample=500 workers=2 out=results/b
  closecall scenario=rear_end "scenario.ego.speed=interval(15,30)"    a search
  closecall assess --help       measure the risk in recorded drives
  closecall score --help        Euro NCAP's points and UN R157's verdicts for a result folder
  closecall rate --help         estimate a crash rate that is too rare to count
  closecall explain --help      why an episode was lost
  closecall diff --help         the cases that a change won and lost
  closecall map --help          list or draw a map's roads and junctions
  closecall replay --help       watch or export a stored episode
  closecall check-carla --help  test a CARLA server

choices:
{choices}

main keys (--cfg job shows them all):
  out=DIR                 where results go; the same command resumes there
  seed=N                  of sensor noise; many: -m "seed=range(20)"
  workers=N               processes that run episodes
  keep_steps=WHICH        step logs to keep: all, failures or none
  fail_on_collision=true  exit with status 3 if any episode collides

exit status: 0 every episode ran, 1 one could not run, 2 bad input
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        if arguments and arguments[0] in SUBCOMMANDS:
            return int(importlib.import_module(SUBCOMMANDS[arguments[0]]).main(arguments[1:]))
        return _run(_parser().parse_intermixed_args(arguments))
    except InputError as error:
        from closecall.experiment.execution.console import say

        say(f"closecall: {error}")
        return 2
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    conf = Path(__file__).parent / "conf"
    choices = (
        textwrap.fill(
            ", ".join(sorted(path.stem for path in (conf / group).glob("*.yaml"))),
            79,
            initial_indent=f"  {group + '=':<11}",
            subsequent_indent=" " * 13,
        )
        for group in ("scenario", "suite", "agent", "sim", "sensors", "view")
    )
    parser = argparse.ArgumentParser(
        "closecall",
        description=__doc__,
        epilog=HELP.format(choices="\n".join(choices)),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="a choice or a setting, in Hydra's grammar")
    parser.add_argument("-m", "--multirun", action="store_true", help="run every combination of key=a,b values")
    parser.add_argument("-c", "--cfg", choices=["job"], help="print the settings and run nothing")
    parser.add_argument("-cd", "--config-dir", metavar="DIR", help="more configs, such as DIR/agent/mine.yaml")
    parser.add_argument("--version", action="version", version=f"closecall {__version__}")
    return parser


def _run(parsed: argparse.Namespace) -> int:
    # Imported here so that --help answers at once.
    from closecall.experiment.cli.command import execute, show_settings
    from closecall.experiment.configuration.composition import read_command

    command = read_command(parsed.overrides, parsed.multirun, parsed.config_dir)
    return show_settings(command) if parsed.cfg else execute(command, _write_report)


def _write_report(out: Path) -> Path:
    from closecall.analysis.report import write_report

    return write_report(out)


if __name__ == "__main__":
    sys.exit(main())
