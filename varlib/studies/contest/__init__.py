"""Every model on the same days."""

from varlib.runs import Run
from varlib.studies.contest import design

TITLE = "The contest"


def runs(profile: str) -> list[Run]:
    return [run for region in design.REGIONS for run in design.forecast_runs(profile, region)]
