"""Losses against values worked out from their definitions."""

import numpy as np
import pytest
from scipy import stats

from varlib import evaluation as ev

NORMAL = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
VAR, ES = stats.norm.ppf(0.05), -stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05


def test_worked_values():
    returns = [1, -3]
    assert ev.tick_loss(returns, -2, 0.05) == pytest.approx([0.15, 0.95])
    assert ev.fz0_loss(returns, -2, -2.5, 0.05) == pytest.approx([0.7162907319, 8.7162907319])
    assert ev.quadratic_loss([1, -2, -5], -2) == pytest.approx([0, 0, 10])
    assert ev.firm_loss([1, -5], -2) == pytest.approx([2, 10])
    assert ev.firm_loss([1, -5], -2, capital_cost=0.1, penalty=0) == pytest.approx([0.2, 9])


def test_smooth_loss():
    margin = np.log(3) / 25  # where the logistic curve is at a quarter
    assert ev.smooth_loss([margin - 0.02], -0.02, 0.01) == pytest.approx([-0.24 * margin])
    sharp = ev.smooth_loss([1, -3], -2, 0.05, sharpness=1e6)
    assert sharp == pytest.approx([0.15, 0.95])


def test_tick_and_fz0_are_least_at_the_truth():
    tick, fz0 = ev.tick_loss(NORMAL, VAR, 0.05).mean(), ev.fz0_loss(NORMAL, VAR, ES, 0.05).mean()
    assert (tick, fz0) == pytest.approx((stats.norm.pdf(VAR), 0.724022), abs=1e-4)
    for error in (0.95, 1.05):
        assert ev.tick_loss(NORMAL, error * VAR, 0.05).mean() > tick
        assert ev.fz0_loss(NORMAL, error * VAR, ES, 0.05).mean() > fz0
        assert ev.fz0_loss(NORMAL, VAR, error * ES, 0.05).mean() > fz0


def test_units_shift_fz0_by_their_logarithm():
    shift = ev.fz0_loss([100, -300], -200, -250, 0.05) - ev.fz0_loss([1, -3], -2, -2.5, 0.05)
    assert shift == pytest.approx([np.log(100)] * 2)


def test_fz0_needs_a_negative_es():
    assert np.isnan(ev.fz0_loss([1, 1], 0, [0, 0.5], 0.05)).all()


def test_breach_cost():
    two_years = np.r_[-0.03, -0.05, np.zeros(102)]
    assert ev.breach_cost(two_years, -0.02, 52) == pytest.approx((-0.02, -0.02))
    assert ev.breach_cost(two_years, -0.04, 52) == pytest.approx((-0.005, -0.01))
    assert ev.breach_cost(two_years, -0.1, 52) == pytest.approx((0, np.nan), nan_ok=True)
