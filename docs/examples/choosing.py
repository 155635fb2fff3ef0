"""
Methods and criteria compared
=============================

This example alone uses made-up data, so that the true trend can be drawn, dashed. The first
series has kinks, a jump and outliers. ``hp`` and ``l1`` spread the jump out, ``tv`` turns slopes
into stairs, and ``robust`` follows both.
"""

from itertools import accumulate

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import trendaccessor  # adds .trend

rng = np.random.default_rng(0)
t = np.arange(400)
kinked = pd.Series(np.interp(t, [0, 110, 190, 300, 399], [0, 6, 2, 3, 9]))


def draw(axis, data, truth, trend, title):
    axis.plot(data, ".", color="0.7", markersize=3)
    axis.plot(truth, "k--", linewidth=0.8)
    axis.plot(trend, color="C3")
    axis.set_title(title)
    print(f"{title}: RMS error {np.sqrt(((trend - truth) ** 2).mean()):.2f}")


jumping = kinked + 4 * (t >= 240)
data = jumping + rng.normal(0, 0.4, len(t))
data[rng.choice(t, 12, replace=False)] += 7
figure, axes = plt.subplots(2, 2, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
trends = {
    "hp(lam=10000)": data.trend.hp(lam=10000),
    "l1(lam=200)": data.trend.l1(lam=200),
    "tv(lam=8)": data.trend.tv(lam=8),
    "robust()": data.trend.robust(),
}
for axis, (title, trend) in zip(axes.flat, trends.items(), strict=True):
    draw(axis, data, jumping, trend, title)

# %%
# The second series has correlated noise. GCV takes noise to be independent, and so follows it. The
# default measures the correlation. The lower panels show each criterion, with its choice in red.

data = kinked + list(accumulate(rng.normal(0, 0.5, len(t)), lambda last, new: 0.7 * last + new))
figure, axes = plt.subplots(2, 2, figsize=(10, 6), sharex="row", layout="constrained")
for (above, below), criterion in zip(axes.T, ["cv", "gcv"], strict=True):
    fit = data.trend.fit.l1(lam=criterion)
    draw(above, data, kinked, fit.trend, f'l1(lam="{criterion}"), {fit.n_knots} knots')
    below.semilogx(fit.scores, ".-")
    below.axvline(fit.lam, color="C3")
    below.set(xlabel="lam", ylabel="fit.scores")
plt.show()
