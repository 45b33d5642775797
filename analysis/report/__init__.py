"""report.html, which needs no network, and the films beside it."""

from .page import write_report

__all__ = ["write_report"]
