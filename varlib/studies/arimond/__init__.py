"""Arimond et al., *Neural Networks and Value at Risk*, in its 2020 and 2025 versions.

`design` lists the backtests, and `results` turns them into the paper's tables. `counting` and
`rules` judge the claims. `show` and `figures` hold what the seven chapters share.
"""

from varlib.studies.arimond.design import runs
from varlib.studies.arimond.rules import findings

TITLE = "Arimond et al."
__all__ = ["TITLE", "findings", "runs"]
