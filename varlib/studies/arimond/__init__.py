"""Arimond et al., *Neural Networks and Value at Risk*, in its 2020 and 2025 versions."""

from varlib.studies.arimond.design import runs

TITLE = "Arimond et al."
__all__ = ["TITLE", "runs"]
