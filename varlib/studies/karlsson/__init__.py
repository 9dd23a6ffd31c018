"""Karlsson Lille and Saphir (2021): an LSTM mixture density network for a portfolio of stocks."""

from varlib.runs import Run
from varlib.studies.karlsson import design

TITLE = "Karlsson Lille and Saphir (2021)"


def runs(profile: str) -> list[Run]:
    """Every run that the chapter needs."""
    plan = design.plan(profile)
    networks = plan.networks().items()
    daily = [design.network_run(name, net, seed) for seed in plan.seeds for name, net in networks]
    return [*daily, *design.experiment_runs(profile).values()]
