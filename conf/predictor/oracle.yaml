# The true future, for diagnosis. Its rows are marked as privileged.
_target_: closecall.experiment.oracle.Oracle
