"""The result folder: the journal, step logs and exports."""
