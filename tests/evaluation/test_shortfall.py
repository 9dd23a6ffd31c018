"""Tests of ES against published critical values, and on returns whose true ES is known."""

import numpy as np
import pytest
from scipy import stats

from varlib import evaluation as ev

VAR, ES = stats.norm.ppf(0.025), -stats.norm.pdf(stats.norm.ppf(0.025)) / 0.025


@pytest.mark.parametrize(
    "periods, size, df, expected",
    [(250, 0.05, None, -0.70), (1966, 0.01, None, -0.34639), (1966, 0.01, 3, -0.42986)],
)
def test_published_critical_values(periods, size, df, expected):
    """Acerbi and Szekely's -0.70, and the examples of MATLAB's esbacktest."""
    found = ev.acerbi_szekely_critical(periods, 0.025, size, df, draws=50_000)
    assert found == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("df, expected", [(None, 0.0054099), (3, 0.018566)])
def test_matlab_pvalues(df, expected):
    returns = np.r_[np.full(60, -1.38265 * 1966 * 0.025 / 60), np.zeros(1906)]
    result = ev.acerbi_szekely(returns, -0.5, -1, 0.025, df, draws=50_000)
    assert result.statistic == pytest.approx(-0.38265)
    assert result.pvalue == pytest.approx(expected, rel=0.2)


def test_both_tests_hold_their_size():
    samples = np.random.default_rng(0).normal(size=(300, 2000))
    z2 = [ev.acerbi_szekely(sample, VAR, ES, 0.025).pvalue for sample in samples]
    mf = [ev.mcneil_frey(s, VAR, ES, draws=199, seed=i).pvalue for i, s in enumerate(samples)]
    for pvalues in (z2, mf):
        assert 0.02 <= np.mean(np.array(pvalues) <= 0.05) <= 0.09


def test_mcneil_frey_finds_a_heavy_tail_behind_a_correct_var():
    returns = np.random.default_rng(0).standard_t(3, 4000) * VAR / stats.t.ppf(0.025, 3)
    result = ev.mcneil_frey(returns, VAR, ES)
    assert result.statistic == pytest.approx(stats.ttest_1samp(returns[returns < VAR], ES)[0])
    assert result.pvalue < 0.01
    assert ev.mcneil_frey(returns, VAR, 2 * ES).pvalue > 0.9


def test_no_breach():
    assert ev.acerbi_szekely(np.zeros(250), VAR, ES, 0.025) == (1, 1)
    assert np.isnan(ev.mcneil_frey(np.zeros(250), VAR, ES)).all()
