"""The public path of the step log, which `storage/steplog.py` holds."""

from .storage.steplog import StepLog, read_log

__all__ = ["StepLog", "read_log"]
