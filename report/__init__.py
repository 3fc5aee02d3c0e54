"""Charts and the HTML report, drawn from the tables alone."""

from .files import is_report_current, write_report, write_series_report

__all__ = ["is_report_current", "write_report", "write_series_report"]
