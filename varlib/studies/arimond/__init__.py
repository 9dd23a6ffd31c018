"""Arimond et al., *Neural Networks and Value at Risk*, in its 2020 and 2025 versions.

`design` lists the backtests, and `results` turns them into the paper's tables. `readings`
chooses how to train. `counting` and `rules` judge the claims. `show` and `figures` hold what
the seven chapters share.
"""

from varlib.runs import Run
from varlib.studies.arimond import design, readings
from varlib.studies.arimond.rules import findings

TITLE = "Arimond et al."
__all__ = ["TITLE", "findings", "runs"]


def runs(profile: str) -> list[Run]:
    """Every run of the study."""
    return [*design.runs(profile), *readings.runs(profile).values(), readings.widths(profile)]
