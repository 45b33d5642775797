"""The public path of the result folder's functions, which `storage/store.py` holds."""

from .storage.store import read_rows, steps_path

__all__ = ["read_rows", "steps_path"]
