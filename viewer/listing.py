"""The episodes of a result folder, worst first, for choosing one to replay."""

from pathlib import Path

from ..core.errors import InputError
from ..experiment.execution.console import printable
from ..experiment.storage.store import MARKER, Row, attempts, severity, steps_path
from ..scenarios.errors import suggest

SHOWN = 40  # episodes


def title_of(row: Row, logged: str) -> str:
    if "agent" not in row:
        return logged
    return f"{row.get('case') or row['scenario']} · {row['agent']}, seed {row['seed']}"


def _outcome(row: Row) -> str:
    if row.get("status") != "ok":
        return row.get("status", "")
    if row["collided"]:
        label = ", unavoidable" * (row.get("avoidable") is False)
        return f"hit {row.get('collided_with')} at {row.get('impact_speed', 0.0):.1f} m/s{label}"
    gap = f" by {row['min_clearance']:.2f} m" if "min_clearance" in row else ""
    return "off the road" if row["off_road"] else f"clear{gap}"


def _case(row: Row) -> tuple[object, ...]:
    faced = {key: value for key, value in row.get("parameters", {}).items() if not key.startswith("agent.")}
    return *(row.get(key) for key in ("suite", "scenario", "case", "seed", "scenario_version")), faced


class Listing:
    def __init__(self, out: Path, agent: str | None = None) -> None:
        self._out, self._all = out, {row["episode_id"]: row for row in attempts(out)}
        self.rows = sorted((row for row in self._all.values() if agent in (None, row.get("agent"))), key=severity)
        if agent and not self.rows:
            raise InputError(f"--agent: {out} has no episode of {agent!r}; {suggest(agent, self._agents())}")
        if not self.rows:
            raise InputError(f"{out} holds no episodes")

    def show(self) -> None:
        lines = [("episode", "scenario or case", "agent", "seed", "outcome")]
        for row in self.rows[:SHOWN]:
            outcome = _outcome(row) + " (no step log)" * (not self._has_log(row))
            names = (
                row["episode_id"],
                row.get("case") or row.get("scenario"),
                row.get("agent"),
                row.get("seed"),
                outcome,
            )
            lines.append(tuple(" ".join(printable(name).split()) for name in names))  # type: ignore[arg-type]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            print("  ".join(map(str.ljust, line, widths)).rstrip())
        if len(self.rows) > SHOWN:
            print(
                printable(f"These are the worst {SHOWN} of {len(self.rows):,}; {self._out / 'episodes.csv'} has all.")
            )
        print("Add an episode's id, or --worst, to replay it.")

    def chosen(self, episode_id: str | None) -> Row:
        """With no id, the worst that has a step log."""
        if episode_id is None:
            return next(filter(self._has_log, self.rows), self.rows[0])
        if episode_id not in self._all and not steps_path(self._out, episode_id).is_file():
            raise InputError(
                f"{self._out} has no episode {episode_id}; see the first column of {self._out / 'episodes.csv'}"
            )
        return self._all.get(episode_id, {"episode_id": episode_id})

    def rival_of(self, row: Row, name: str) -> tuple[str, Path]:
        """The title and log of another episode of the case. `name` is an agent, an id, a folder or a folder's id."""
        is_here = name in self._all or name in self._agents()
        folder = next((one for one in (Path(name), Path(name).parent) if not is_here and (one / MARKER).exists()), None)
        if folder is None:
            rival = self._rival_here(row, name)
            return rival.get("agent") or rival["episode_id"], self.log_of(rival)
        other = Listing(folder)
        rival = other._match(row) if folder == Path(name) else other.chosen(Path(name).name)
        return f"{rival.get('agent')} in {folder.resolve().name}", other.log_of(rival)

    def _match(self, row: Row) -> Row:
        """Its episode that is most like another folder's."""
        names = ("suite", "scenario", "case")
        alike = [other for other in self.rows if all(other.get(name) == row.get(name) for name in names)]
        if not alike:
            raise InputError(f"--overlay: {self._out} has no episode of {row.get('case') or row.get('scenario')}")
        return max(
            alike, key=lambda one: (_case(one) == _case(row), *(one[key] == row[key] for key in ("seed", "agent")))
        )

    def _rival_here(self, row: Row, name: str) -> Row:
        if name in self._all:
            return self._all[name]
        for other in self._all.values():
            if other.get("agent") == name and other is not row and _case(other) == _case(row):
                return other
        hint = "" if name in self._agents() else f"; {suggest(name, self._agents())}"
        raise InputError(f"--overlay: {self._out} has no other episode of {name!r} with this case and seed{hint}")

    def log_of(self, row: Row) -> Path:
        if not self._has_log(row):
            raise InputError(f"episode {row['episode_id']} has no step log; run it again with keep_steps=all")
        return steps_path(self._out, row["episode_id"])

    def _has_log(self, row: Row) -> bool:
        return steps_path(self._out, row["episode_id"]).is_file()

    def _agents(self) -> list[str]:
        return sorted({str(row.get("agent")) for row in self._all.values()})
