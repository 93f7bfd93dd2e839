"""Fit the approximations in `normal_cdf.py` and `normal_interval.py`, and print their coefficients.

The main target is d(a) = pdf(a)/Φ(−a) − a on [0, ∞), which decays as 1/a. A monic numerator over a
monic denominator of one degree more has that decay built in. Reweighted least squares then
levels the relative error, which approaches the minimax fit. The Langevin function over its
argument decays likewise.
"""

from collections.abc import Callable

import mpmath as mp

mp.mp.dps = 80
NODES = 240
ROUNDS = 30


def hazard_excess(a: mp.mpf) -> mp.mpf:
    return mp.npdf(a) / mp.ncdf(-a) - a


def langevin_ratio(x: mp.mpf) -> mp.mpf:
    return (mp.coth(x) - 1 / x) / x if x else mp.mpf(1) / 3


FITS = {
    "single hazard": (hazard_excess, 3),
    "double hazard": (hazard_excess, 9),
    "Langevin": (langevin_ratio, 3),
}


def monic(coefficients: list[mp.mpf], a: mp.mpf) -> mp.mpf:
    return a ** len(coefficients) + sum(c * a**power for power, c in enumerate(coefficients))


def fit(target: Callable, degree: int) -> tuple[list[mp.mpf], list[mp.mpf], mp.mpf]:
    """Return numerator and denominator without their leading 1, and the worst relative error."""
    nodes = [4 * mp.tan(mp.pi / 2 * i / NODES) ** 2 for i in range(NODES)]
    targets = [target(a) for a in nodes]
    weights = [mp.mpf(1)] * NODES
    denominator = [mp.mpf(100)] * (degree + 1)
    for _ in range(ROUNDS):
        rows, right = [], []
        for a, d, weight in zip(nodes, targets, weights, strict=True):
            scale = mp.sqrt(weight) / (d * monic(denominator, a))
            powers = [scale * a**power for power in range(degree + 2)]
            rows.append(powers[:degree] + [-d * power for power in powers[:-1]])
            right.append(d * powers[-1] - powers[degree])
        solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix(right)))
        numerator, denominator = solution[:degree], solution[degree:]
        errors = [
            abs(monic(numerator, a) / monic(denominator, a) / d - 1)
            for a, d in zip(nodes, targets, strict=True)
        ]
        weights = [w * error / max(errors) for w, error in zip(weights, errors, strict=True)]
    return numerator, denominator, max(errors)


def fit_exp2(degree: int) -> tuple[list[mp.mpf], mp.mpf]:
    """Return a polynomial for 2^f on [−½, ½] that is exact at 0, and its worst relative error."""
    nodes = [mp.mpf(i) / (NODES - 1) - 0.5 for i in range(NODES)]
    rows = mp.matrix([[f**power / 2**f for power in range(1, degree + 1)] for f in nodes])
    right = mp.matrix([1 - 2**-f for f in nodes])
    weights = [mp.mpf(1)] * NODES
    for _ in range(ROUNDS):
        scales = mp.diag([mp.sqrt(weight) for weight in weights])
        solution = mp.lu_solve(scales * rows, scales * right)
        errors = [abs(error) for error in rows * solution - right]
        weights = [w * error / max(errors) for w, error in zip(weights, errors, strict=True)]
    return [1, *solution], max(errors)


if __name__ == "__main__":
    for name, (target, degree) in FITS.items():
        numerator, denominator, worst = fit(target, degree)
        print(f"{name}: relative error {mp.nstr(worst, 2)}")
        print("  numerator", (*map(float, numerator), 1.0))
        print("  denominator", (*map(float, denominator), 1.0))
    coefficients, worst = fit_exp2(4)
    print(f"single 2^f: relative error {mp.nstr(worst, 2)}", tuple(map(float, coefficients)))
