"""Episode loop, scoring, result store, batches and search."""
