"""Loading, summaries, plots and the report."""
