# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   varlib:
#     variants:
#       tails: [normal, heavy]
#       level: [0.01, 0.05]
# ---

# %% [markdown]
# # A normal VaR on simulated returns
#
# How often is a normal VaR breached when returns are not normal? It is the baseline that
# [Arimond et al. (2025)](cite:arimond2025) call Classic.

# %% tags=["parameters"]
profile = "book"  # how much to compute: quick, book or paper
tails = "normal"  # the returns' distribution: normal or heavy
level = 0.01  # the tail probability: 0.01 or 0.05

# %%
import numpy as np
import pandas as pd
from scipy.special import ndtri

from varlib import page, plots
from varlib.checks import check_level
from varlib.conclusions import conclude, written_for

page.parameters(profile=page.PROFILES, tails=["normal", "heavy"], level=[0.01, 0.05])
written_for(profile="book", tails="normal", level=0.01)

days = 250 if profile == "quick" else 1000
draws = np.random.default_rng(0).standard_t(3 if tails == "heavy" else 1000, days)
returns = pd.Series(0.01 * draws, pd.bdate_range("2020-01-01", periods=days))
var = returns.mean() + returns.std() * ndtri(level)
breaches = int((returns < var).sum())

# %%
conclude(
    f"""
    On normal returns it keeps its promise: {page.plural(breaches, "breach")} in {days:,} days,
    where {level * days:.0f} are due.
    """,
    holds=abs(breaches - level * days) < 2 * np.sqrt(level * days),
    numbers={"Breaches seen": breaches, "Breaches due": level * days},
)

# %% [markdown] tags=["teaching"]
# ## The idea
#
# With mean $\mu$ and standard deviation $\sigma$,
#
# $$
# \text{VaR}_\alpha = \mu + \sigma \, \Phi^{-1}(\alpha).
# $$
#
# > **Note.** The level $\alpha$ is the tail probability, and the library insists on it.

# %%
page.source(check_level)

# %% [markdown]
# ## Results

# %% tags=["hide-input", "folded"]
ours = pd.DataFrame({"Breaches": [breaches], "Rate": [breaches / days]}, index=["Classic"])
page.table(
    ours,
    f"Breaches of the {level:.0%} VaR.",
    data=f"{days:,} simulated days",
    formats={"Rate": ".2%"},
    shade=ours[["Rate"]] > level,
    note="Shaded: above the level.",
    anchor="breaches",
)

# %% tags=["hide-input"]
forecasts = pd.DataFrame(
    {"model": "Classic", "end": returns.index, "var": var, "realised": returns}
)
page.figure(
    plots.var_and_breaches(forecasts),
    f"Daily returns, the {level:.0%} VaR and its breaches.",
    alt="Returns as grey bars around zero, with a flat VaR line below them that a few bars cross.",
    anchor="returns",
)

# %% tags=["hide-input"]
with page.fold("The most extreme days"):
    for side, extremes in {"Worst": returns.nsmallest(3), "Best": returns.nlargest(3)}.items():
        with page.tab(f"{side} (of {days:,})"):
            frame = extremes.to_frame("Return")
            page.table(frame, f"{side} days.", data="simulated", formats=".2%", anchor=side.lower())

# %% [markdown] tags=["teaching"]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### A VaR by hand
#
# Returns are normal with mean zero and standard deviation `sigma`. Put the 5% VaR, as a decimal, in
# `by_hand`. Why is it negative?

# %% tags=["inputs"]
sigma = 0.02  # own: 0.021 to 0.05 by 0.00001

# %% tags=["solution"]
by_hand = sigma * ndtri(0.05)
print(f"{by_hand:.5f}")

# %% [markdown] tags=["solution"]
# It is negative, because VaR is a quantile of the return.

# %% [markdown] tags=["rubric"]
# A good answer holds that the 5% quantile lies below the mean of zero.

# %% tags=["check"]
page.check(by_hand, -0.032897, digits=4, hint="Multiply σ by the normal's 5% quantile.")
