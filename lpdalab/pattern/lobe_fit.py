"""One smooth curve through all the samples of a lobe, with as much detail as they give evidence for.

The amplitude, which unlike dB stays smooth towards a null, is a Chebyshev series. Past the parabola its terms are taken
to shrink geometrically, and the fits for each size and rate of shrinking are averaged by their marginal likelihood
(MacKay, "Bayesian interpolation", Neural Computation 4, 1992). So scatter is averaged out and ripple is followed.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from lpdalab.arrays import DB_PER_NEPER, Floats

_MOST_TERMS = 64
_FREE_TERMS = 3
_SIZES_DB = np.geomspace(0.003, 3, 13)[:, None]  # of the fourth-degree term
_RATES = (0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 0.97)
_UNEXPLAINED = 1.5  # times the scatter, left over by a fit that misses something


def fitted_lobe_db(places: Floats, levels_db: Floats, scatter_db: float, wanted: Floats) -> Floats | None:
    """Levels at the `wanted` places, or None if no such curve explains the samples. Places run from -1 to 1."""
    top_db = levels_db.max()
    amplitudes = np.exp((levels_db - top_db) / DB_PER_NEPER)
    # Each row is divided by its own amplitude, as the scatter is the same in dB throughout.
    terms = chebvander(places, min(_MOST_TERMS, 2 * len(places)) - 1) / amplitudes[:, None]
    target = np.full(len(places), DB_PER_NEPER)
    free, detail = terms[:, :_FREE_TERMS], terms[:, _FREE_TERMS:]
    solver = np.linalg.pinv(free)
    # A cut's roughness counts its detail as scatter too, so the first guess is half of it.
    higher = _detail(detail - free @ (solver @ detail), target - free @ (solver @ target), scatter_db / 2)
    series = np.concatenate([solver @ (target - detail @ higher), higher])
    left_db = float(np.std(target - terms @ series))
    if left_db > _UNEXPLAINED * scatter_db:
        return None
    fitted = np.maximum(chebval(wanted, series) / DB_PER_NEPER, 1e-3)
    # The weights favour the samples that came out low, which sinks the whole curve by a known amount.
    return np.asarray(top_db + DB_PER_NEPER * np.log(fitted) + 1.5 * left_db**2 / DB_PER_NEPER)


def _detail(terms: Floats, target_db: Floats, scatter_db: float) -> Floats:
    """The coefficients past the parabola, from terms and a target that have had the parabola taken out."""
    degrees = _FREE_TERMS + np.arange(terms.shape[1])
    gram, moments, sizes = terms.T @ terms, terms.T @ target_db, _SIZES_DB / scatter_db
    evidence, fits = [], []
    for rate in _RATES:
        prior = rate ** (degrees - 4.0)
        strengths, modes = np.linalg.eigh(gram * np.outer(prior, prior))
        strengths, seen = np.maximum(strengths, 0), modes.T @ (prior * moments)
        kept = seen / (strengths + sizes**-2)
        # The scatter is integrated out, with the given figure counting as one more sample.
        misfit = np.maximum(target_db @ target_db - kept @ seen, 0) + scatter_db**2
        freedom = len(target_db) - _FREE_TERMS + 1
        evidence.append(-(np.log1p(strengths * sizes**2).sum(axis=1) + freedom * np.log(misfit)) / 2)
        fits.append(kept @ modes.T * prior)
    weights = np.exp(np.concatenate(evidence) - np.max(evidence))
    return np.asarray(weights @ np.vstack(fits) / weights.sum())
