"""The values printed in González, Minuesa and del Puerto (2016). Nothing is computed from them."""

from __future__ import annotations

import csv
from importlib import resources

PARAMETERS = ("p0", "p1", "p2", "p3", "mean", "variance", "migration", "growth_rate")


def _named(*values: float) -> dict[str, float]:
    return dict(zip(PARAMETERS, values, strict=False))


TRUE = _named(0.1084, 0.2709, 0.3386, 0.2822, 1.7946, 0.9443, 0.6, 1.0767)
ESTIMATES = {
    "tree": _named(0.1027, 0.2765, 0.3389, 0.2820, 1.8002, 0.9293, 0.6087, 1.0957),
    "progenitors": _named(0.1211, 0.2528, 0.3308, 0.2953, 1.8002, 0.9927, 0.6087, 1.0957),
    "sizes": _named(0.1299, 0.3083, 0.3283, 0.2335, 1.6653, 0.9496, 0.6579, 1.0957),
}

# By maximum offspring.
ITERATIONS = {3: 733, 4: 4143, 5: 4244, 6: 4690}
SIZES_ITERATIONS = 1164
# The log-likelihood and the "AIC", by maximum offspring and control.
SCORES = {
    (3, "binomial"): (-166.2663, 341.2469),
    (3, "negative_binomial"): (-176.1572, 361.0288),
    (3, "poisson"): (-170.9058, 350.5259),
    (4, "binomial"): (-164.8032, 340.6973),
    (4, "negative_binomial"): (-174.6942, 360.4792),
    (4, "poisson"): (-169.4427, 349.9763),
    (5, "binomial"): (-164.8032, 343.1620),
    (5, "negative_binomial"): (-174.6942, 362.9439),
    (5, "poisson"): (-169.4427, 352.4410),
    (6, "binomial"): (-164.8032, 345.7196),
    (6, "negative_binomial"): (-174.6942, 365.5015),
    (6, "poisson"): (-169.4427, 354.9986),
}

MSE = {
    "progenitors": _named(0.0081, 0.0324, 0.0332, 0.0085, 0.0022, 0.0808, 0.0004),
    "sizes": _named(0.0136, 0.0613, 0.0637, 0.0260, 0.1243, 0.1438, 0.0247),
}
EFFICIENCY = _named(1.6779, 1.8906, 1.9208, 3.0594, 56.5083, 1.7790, 62.6719)


def configuration_counts() -> list[dict[str, int]]:
    """Return the rows of the supplement's table of b_max and b*_max."""
    text = (resources.files(__package__) / "configuration_counts.csv").read_text("ascii")
    return [{name: int(x) for name, x in row.items()} for row in csv.DictReader(text.splitlines())]
