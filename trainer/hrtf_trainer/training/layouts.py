"""How the bins are shared out among networks, and how those networks start."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import torch
from torch import Tensor

from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.model.field import Networks
from hrtf_trainer.training.networks import Layers, xavier_layers
from hrtf_trainer.training.recipe import Recipe

BLEND_WIDTH = 0.1
_OVERLAP = 0.2  # how far in y each half is trained past the median plane
_FIRST_LAYER_SPREAD = 2.2
_LAST_LAYER_SHRINK = 0.3
_FEWEST_BINS_AT_ONCE = 4  # a step with fewer takes hardly less time


@dataclass(frozen=True, eq=False)
class Part:
    """Networks that are trained together, and need nothing from the others.

    A bank's part has 8 networks a bin, in two regions: the halves. A compact model is one part,
    with one network and one region. Runs of `chain` bins are trained one after the other.
    """

    bins: Indices
    hidden: tuple[int, ...]
    compact: bool
    chain: int = 1

    @property
    def regions(self) -> int:
        return 1 if self.compact else 2

    @property
    def count(self) -> int:
        return 1 if self.compact else 8 * len(self.bins)

    def coverage(self, directions: Real) -> Real:
        """[regions, N]: how much each direction matters to each region."""
        if self.compact:
            return np.ones((1, len(directions)))
        inward = np.stack([directions[:, 1], -directions[:, 1]])
        return np.clip((inward + _OVERLAP) / _OVERLAP, 0, 1)

    def start(self, rng: np.random.Generator) -> Layers:
        outputs = 4 * len(self.bins) if self.compact else 1
        layers = xavier_layers(self.count, [3, *self.hidden, outputs], rng)
        # Xavier's first layer is nearly linear on the unit sphere, and bends only at its centre.
        first = rng.normal(0, _FIRST_LAYER_SPREAD, layers[0].shape)
        first[:, -1] *= 0.5
        layers[0] = torch.from_numpy(first.astype(np.float32))
        layers[-1] *= _LAST_LAYER_SHRINK
        return layers

    def links(self) -> list["Part"]:
        """Every `chain`th bin, then those just above them, and so on."""
        return [replace(self, bins=self.bins[i :: self.chain], chain=1) for i in range(self.chain)]

    def continued(self, below: Layers) -> Layers:
        """A start from the link before this one, which may have a bin more."""
        kept = self.count // 4
        return [torch.unflatten(old, 0, (4, -1))[:, :kept].flatten(0, 1).clone() for old in below]

    def per_network(self, points: Tensor) -> Tensor:
        """[regions, N, 3] to [G, N, 3]."""
        return points[:, None].expand(-1, self.count // self.regions, -1, -1).flatten(0, 1)

    def by_bin(self, outputs: Tensor) -> Tensor:
        """[G, K, N] to [regions, ear, bin, part, N]."""
        return outputs.reshape(self.regions, 2, len(self.bins), 2, -1)


def parts_of(recipe: Recipe, bins_at_once: int) -> list[Part]:
    if recipe.trunk is not None:
        return [Part(np.arange(len(recipe.widths)), recipe.trunk, compact=True)]
    parts = []
    for width, run in groupby(range(len(recipe.widths)), key=lambda bin_: recipe.widths[bin_]):
        bins = np.array(list(run))
        chain = int(np.clip(len(bins) // _FEWEST_BINS_AT_ONCE, 1, recipe.chain))
        for some in np.array_split(bins, -(-len(bins) // (bins_at_once * chain))):
            parts.append(Part(some, (int(width),) * recipe.depth, compact=False, chain=chain))
    return parts


def interleaved(links: list[Networks]) -> Networks:
    """A part's networks, from those of its `Part.links`."""
    if len(links) == 1:
        return links[0]

    def joined(arrays: tuple[Real, ...]) -> Real:
        shape = arrays[0].shape[1:]
        whole = np.empty((4, sum(map(len, arrays)) // 8, 2, *shape), np.float32)
        for start, array in enumerate(arrays):
            whole[:, start :: len(arrays)] = array.reshape(4, -1, 2, *shape)
        return whole.reshape(-1, *shape)

    return _combined(links, joined)


def _combined(parts: list[Networks], join: Callable[[tuple[Real, ...]], Real]) -> Networks:
    return Networks(
        weights=tuple(map(join, zip(*(part.weights for part in parts), strict=True))),
        biases=tuple(map(join, zip(*(part.biases for part in parts), strict=True))),
    )


def as_bands(trained: list[Networks]) -> tuple[Networks, ...]:
    """Neighbouring parts of one shape joined, since a query is quicker with fewer bands."""
    if len(trained) == 1:
        return (trained[0],)

    def joined(arrays: tuple[Real, ...]) -> Real:
        shape = arrays[0].shape[1:]
        return np.concatenate([a.reshape(4, -1, *shape) for a in arrays], 1).reshape(-1, *shape)

    runs = [list(run) for _, run in groupby(trained, key=lambda part: part.weights[0].shape[2])]
    return tuple(_combined(run, joined) for run in runs)
