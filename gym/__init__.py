"""The Gymnasium environment, `closecall:CloseCall-v0`."""
