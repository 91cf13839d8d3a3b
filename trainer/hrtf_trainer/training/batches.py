"""Which targets each training step sees."""

import numpy as np
from scipy.spatial import KDTree

from hrtf_trainer.arrays import Indices, Real

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def stratified_batches(
    directions: Real, shares: Real, count: int, size: int, rng: np.random.Generator
) -> Indices:
    """[count, size] rows, drawn in proportion to `shares`.

    A batch takes one row from each of `size` patches of the sphere, and successive batches step
    evenly through each patch. That is far less noisy than independent draws.
    """
    by_place = KDTree(directions, leafsize=1).indices
    edges = np.cumsum(shares[by_place])
    within = (rng.random(size) + _GOLDEN_RATIO * np.arange(count)[:, None]) % 1
    places = np.searchsorted(edges, (np.arange(size) + within) * edges[-1] / size, side="right")
    return np.asarray(by_place[np.minimum(places, len(edges) - 1)])
