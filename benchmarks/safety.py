"""Every agent on the built-in suites, the guardian's ablations and its sensor faults. An interrupted run resumes."""

import argparse
from pathlib import Path

import pandas as pd
from pages import publish, rate, table
from runs import BESIDE, GUARDIAN, PAGE, UNDISTURBED, Runs, avoided, is_harm

SLOWED = 0.8  # share of its starting speed below which a car that met nothing has slowed needlessly

# Cases in each run. The guardian's own are the larger, and hold the smaller ones.
OWN = {"threats": 720, "benign": 630, "threats world=plain": 300, "benign world=plain": 160}
OWN |= {"cut_in_low": 60, "cut_in_high": 60, "ncap": 104, "papers": 25}
VARIED = {"threats": 54, "benign": 27}
ABLATED = 360  # of `threats`
COMPARED = {"papers": 5, "cut_in_high": 10}

AGENTS = {"`cruise`": UNDISTURBED, **BESIDE}
AGENTS |= {f"`{name}`": f"agent={name}" for name in ("shield", "speed_control", "potential_field", "cams")}
ABLATIONS = {"`guardian`": GUARDIAN} | {
    f"No {name} layer": f"agent.{name}_layer=false" for name in ("speed", "passing", "emergency")
}
FAULTS = {f"`sensors={name}`": f"sensors={name}" for name in ("no_lidar", "no_radar", "noisy", "delayed", "slow")}


def slowed(rows: pd.DataFrame) -> pd.Series:
    return (rows["min_speed"] < SLOWED * rows["initial_speed"]) & ~rows["intervened"]


def speed_lost(rows: pd.DataFrame) -> dict[str, str]:
    """As a share of the starting speed, in every case, false alarms too."""
    share = 100 * rows["speed_lost"] / rows["initial_speed"]
    return {"Speed lost, %: mean": f"{share.mean():.1f}", "95th percentile": f"{share.quantile(0.95):.1f}"}


def listed(names: pd.Series) -> str:
    return ", ".join(f"{count} `{name}`" for name, count in names.value_counts().items())


def own_figures(runs: Runs, scale: int) -> None:
    own = {name: runs.judged(GUARDIAN, name, size * scale) for name, size in OWN.items()}
    threats, benign = {}, {}
    for world, suffix in (("Shaped", ""), ("Plain", " world=plain")):
        rows = own[f"threats{suffix}"]
        threats[world] = {
            "Cases": f"{len(rows):,}",
            "Avoidable": f"{rows['avoidable'].sum():,}",
            "% of those avoided": rate(avoided(rows)),
            "Collisions": str(rows["collided"].sum()),
            "At fault": str(rows["at_fault"].sum()),
            "Off the road": str(rows["off_road"].sum()),
            "Harm": str(rows["harm"].sum()),
            "Avoidable, and not avoided": listed(rows["event"][rows["failed"] & rows["avoidable"]]),
        }
        rows = own[f"benign{suffix}"]
        benign[world] = {
            "Cases": f"{len(rows):,}",
            "Harm": str(rows["harm"].sum()),
            "False alarms": rate(rows["intervened"]),
            "Needless slowing": rate(slowed(rows)),
            **speed_lost(rows),
        }
    standard = {
        f"`{name}`": {"Runs": str(len(own[name]))}
        | {
            title: str(own[name][key].sum())
            for title, key in (("Collisions", "collided"), ("Off the road", "off_road"))
        }
        for name in ("papers", "ncap", "cut_in_low", "cut_in_high")
    }
    for name, rows in (("threats", threats), ("benign", benign), ("standard", standard)):
        publish(PAGE, name, table(rows))
    calm = own["benign"]
    mean, most = speed_lost(calm).values()
    lines = [
        f"- {len(own['threats']):,} of our own random threats, among hills and scenery: it avoids "
        f"{avoided(own['threats']).mean():.1%} of those that can be avoided.",
        f"- {len(calm):,} close but harmless cases: {calm['collided'].sum()} contacts and "
        f"{calm['intervened'].mean():.1%} false alarms. It loses {mean}% of its speed on average, and {most}% at the "
        "95th percentile.",
    ]
    publish("README.md", "safety", "\n".join(lines))


def comparisons(runs: Runs, scale: int) -> None:
    sizes = {name: size * scale for name, size in VARIED.items()}
    cruise = runs.judged(UNDISTURBED, "threats", sizes["threats"])
    avoidable = cruise["avoidable"]

    def summary(setting: str) -> dict[str, str]:
        threats, benign = (runs.of(setting, name, size) for name, size in sizes.items())
        hit = threats["collided"]
        impacts = threats["impact_speed"][hit].mean(), cruise["impact_speed"][hit].mean()
        return {
            f"% avoided, of {avoidable.sum()}": rate(~threats["failed"][avoidable]),
            "Off the road": str(threats["off_road"].sum()),
            "Mean impact (`cruise`'s), m/s": "{:.1f} ({:.1f})".format(*impacts) if hit.any() else "",
            f"False alarms, of {len(benign)}": str(benign["intervened"].sum()),
            **speed_lost(benign),
        }

    def failures(setting: str) -> dict[str, str]:
        found = {name: runs.of(setting, name, size) for name, size in (sizes | COMPARED).items()}
        idle = {name: runs.of(UNDISTURBED, name, len(rows)) for name, rows in found.items()}
        harm = [is_harm(row, idle[name].loc[key]) for name, rows in found.items() for key, row in rows.iterrows()]
        cells = {f"`{name}`, of {size}": str(found[name]["collided"].sum()) for name, size in COMPARED.items()}
        return cells | {f"Harm, of {len(harm)}": str(sum(harm))}

    def ablation(setting: str) -> dict[str, str]:
        own, rows = (runs.judged(GUARDIAN, "threats", ABLATED * scale), runs.of(setting, "threats", ABLATED * scale))
        taper = rows.query("family == 'taper'")
        return {
            f"% avoided, of {own['avoidable'].sum()}": rate(~rows["failed"][own["avoidable"]]),
            "Off the road": str(rows["off_road"].sum()),
            "Interventions": str(rows["intervened"].sum()),
            f"Through the taper, of {len(taper)}": str(((taper["final_speed"] > 5) & ~taper["failed"]).sum()),
        }

    publish(PAGE, "agents", table({name: summary(setting) for name, setting in AGENTS.items()}))
    publish(PAGE, "agents on standard suites", table({name: failures(setting) for name, setting in AGENTS.items()}))
    publish(PAGE, "ablations", table({name: ablation(setting) for name, setting in ABLATIONS.items()}))
    publish(PAGE, "faults", table({name: summary(setting) for name, setting in FAULTS.items()}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("results/safety"))
    parser.add_argument("--scale", type=int, default=1, help="multiplies the number of cases")
    options = parser.parse_args()
    runs = Runs(options.out)
    own_figures(runs, options.scale)
    comparisons(runs, options.scale)


if __name__ == "__main__":
    main()
