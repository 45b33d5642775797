"""Results as pandas frames, with summaries, paired comparisons and plots."""

from .chart import Chart
from .loading import load_episodes, load_steps
from .outcomes import plot_outcomes
from .plots import plot_timeline, plot_trajectories
from .statistics import compare, summarise, wilson_interval

__all__ = [
    "Chart",
    "compare",
    "load_episodes",
    "load_steps",
    "plot_outcomes",
    "plot_timeline",
    "plot_trajectories",
    "summarise",
    "wilson_interval",
]
