"""Results as one HTML file that opens offline, and as matplotlib figures."""

from windgym.report.comparison import save_report
from windgym.report.sweep import save_sweep_report
from windgym.report.traces import episode_figure
from windgym.report.trade_off import trade_off_figure

__all__ = ["episode_figure", "save_report", "save_sweep_report", "trade_off_figure"]
