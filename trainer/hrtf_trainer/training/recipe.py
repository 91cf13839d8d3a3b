"""The default method's settings, as the options and the size of the data decide them."""

from dataclasses import dataclass

import numpy as np

from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.options import FitOptions

# Steps, and directions in each.
_BANK_BUDGETS = {"quick": (240, 64), "default": (1000, 128), "best": (3000, 128)}
_COMPACT_BUDGETS = {"quick": (1000, 256), "default": (4000, 256), "best": (12000, 384)}
_COMPACT_WIDTH = 48
_WIDE_BAND_HZ = (4000, 20000)  # below it a head is simple, and above it nobody listens
_FEW_BINS = 16
_LARGEST_STEP, _STEP_TIMES_WIDTH = 0.02, 0.6  # a wide layer sums more changes
# Up to 3 kHz and above, as `benchmarks.accuracy.ablation --weights` finds them.
_BASS_HZ, _PHYSICS_WEIGHTS = 3000, (0.0003, 0.001)


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    """Everything that decides a fit. The last four let a benchmark leave parts out.

    Attributes:
        widths: [L], of each bin's hidden layers in a bank.
        trunk: the hidden sizes of a compact model; None for a bank.
        physics_weights: [L], of the Helmholtz term.
    """

    depth: int
    widths: Indices
    trunk: tuple[int, ...] | None
    steps: int
    batch: int
    step_size: float
    complex_weight: float
    physics_weights: Real
    level_weight: float = 1.0
    carrier: bool = True
    guide: bool = True


def default_recipe(options: FitOptions, frequencies_hz: Real) -> Recipe:
    # A file with a few frequencies leaves time and bytes to spare.
    few = len(frequencies_hz) <= _FEW_BINS
    low, high = _WIDE_BAND_HZ
    widths = np.where((low <= frequencies_hz) & (frequencies_hz <= high), 16, 8) + 8 * few
    if options.width is not None:
        widths[:] = options.width
    trunk = _trunk(options.depth, options.width or _COMPACT_WIDTH) if options.compact else None
    steps, batch = (_COMPACT_BUDGETS if options.compact else _BANK_BUDGETS)[options.quality]
    return Recipe(
        depth=options.depth,
        widths=widths,
        trunk=trunk,
        steps=options.steps or steps * (3 if few and not options.compact else 1),
        batch=batch,
        # One trunk cannot follow every phase, and level is heard more.
        complex_weight=0.8 if options.compact else 1.2,
        step_size=min(_LARGEST_STEP, _STEP_TIMES_WIDTH / max(trunk or widths)),
        physics_weights=np.where(frequencies_hz <= _BASS_HZ, *_PHYSICS_WEIGHTS),
    )


def published_radius_metres(frequencies_hz: Real) -> Real:
    """The sphere on which the paper evaluates the Helmholtz equation."""
    return np.where(frequencies_hz <= 3000, 0.2, 0.09)


def _trunk(depth: int, width: int) -> tuple[int, ...]:
    """Widest in the middle, which is cheap: most weights are in the last layer."""
    return tuple(width * 3 // 2 if 0 < layer < depth - 1 else width for layer in range(depth))
