"""The guardian on recorded lidar drives, judged by `../shared/tools/judge_lidar.py`, and its step time."""

import sys

import numpy as np
from pages import SHARED, processor, publish, table

from closecall.core.messages import TRACK, Mission
from closecall.core.specs import LidarSpec, RadarSpec, Sensors

DRIVES = ("kitti_0005", "kitti_0052", "carla_leaderboard2", "carla_town03_car1")
COLUMNS = {
    "scans": "Scans",
    "scans_with_phantom": "With a phantom",
    "false_movers_per_scan": "False movers a scan",
    "calm_scans": "Calm scans",
    "hard_braking": "Hard braking",
    "emergency": "Emergency",
    "vehicle_recall": "Vehicle recall",
    "movers_seen_moving": "Movers seen moving",
}
REPLAYS = 7


def step_times(judge, drive) -> np.ndarray:
    """Milliseconds of CPU for each scan: the median of several replays, so that the machine's own pauses drop out."""
    sensors = Sensors(lidar=LidarSpec(**drive.meta["lidar"]), radar=RadarSpec(enabled=False))
    mission = Mission(drive.road, 0.0, float(drive.speeds.max()), drive.vehicle, sensors, np.empty(0, TRACK))
    replays = [[spent for _, _, spent in judge.replay(drive, mission, bridge=False)] for _ in range(REPLAYS)]
    return 1e3 * np.median(replays, axis=0)


def main() -> None:
    if not (SHARED / "tools" / "judge_lidar.py").exists():
        print(f"No recorded drives at {SHARED}: their figures stay as they are.")
        return
    sys.path.append(str(SHARED / "tools"))
    import judge_lidar as judge

    drives = {name: judge.Drive(SHARED / "data" / "lidar" / f"{name}.npz") for name in DRIVES}
    figures = {name: judge.measure(drive) for name, drive in drives.items()}
    rows = {
        f"`{name}`": {title: f"{found[key]:.3g}" for key, title in COLUMNS.items() if key in found}
        for name, found in figures.items()
    }
    median, worst = np.percentile(step_times(judge, drives["kitti_0005"]), [50, 99])
    points = np.diff(drives["kitti_0005"].offsets).mean()
    timing = f"On `kitti_0005`, at {points:,.0f} points a scan, the agent's step takes {median:.1f} ms, "
    timing += f"and {worst:.1f} ms at the 99th percentile, on one core of {processor()}."
    publish("docs/results", "real lidar", f"{table(rows)}\n\n{timing}")

    kitti = [figures[name] for name in DRIVES[:2]]
    scans, calm, emergencies = (sum(found[key] for found in kitti) for key in ("scans", "calm_scans", "emergency"))
    false = sum(found["false_movers_per_scan"] * found["scans"] for found in kitti) / scans
    line = f"- Two KITTI drives, which perception was tuned on: an emergency in {emergencies} of the {calm} scans "
    line += f"in which the driver did not brake, and {false:.2f} standing things a scan reported as moving."
    publish("README.md", "lidar", line)


if __name__ == "__main__":
    main()
