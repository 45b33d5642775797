"""Results as pandas frames, with summaries, paired comparisons and plots."""

from .chart import Chart
from .loading import load_episodes, load_steps
from .outcomes import plot_outcomes
from .plots import plot_timeline, plot_trajectories
from .stage_scores import score_perception, score_prediction
from .statistics import compare, summarise, wilson_interval
from .warning_scores import WarningScores, score_warnings

__all__ = [
    "Chart",
    "WarningScores",
    "compare",
    "load_episodes",
    "load_steps",
    "plot_outcomes",
    "plot_timeline",
    "plot_trajectories",
    "score_perception",
    "score_prediction",
    "score_warnings",
    "summarise",
    "wilson_interval",
]
