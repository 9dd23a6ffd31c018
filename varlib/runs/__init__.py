"""Long computations: what they are (`kinds`), where they are kept (`store`), who does them."""

from varlib.runs.kinds import ForecastRun, Run, TableRun
from varlib.runs.runner import compute, load
from varlib.runs.store import Store

__all__ = ["ForecastRun", "Run", "Store", "TableRun", "compute", "load"]
