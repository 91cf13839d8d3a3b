"""The default method's settings, as the options and the size of the data decide them."""

import math
from dataclasses import dataclass

import numpy as np

from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.options import FitOptions

# Steps, and directions in each.
_BANK_BUDGETS = {"quick": (300, 64), "default": (1000, 128), "best": (3000, 128)}
_COMPACT_BUDGETS = {"quick": (1000, 256), "default": (5000, 256), "best": (12000, 384)}
# From so many measured directions on: a bank's width, and a compact model's.
_WIDTHS = {0: (16, 48), 300: (16, 64), 900: (24, 64), 2000: (32, 64)}
# So many directions take long to measure, and a listener's movements leave steps in the phase.
_DENSE_DIRECTIONS, _DENSE_LEVEL_WEIGHT = 900, 1.4
_WIDEST = 1024  # that a packed file allows
_AUDIBLE_HZ, _INAUDIBLE_WIDTH = 20000, 8
_FEW_BINS = 16
_FEWEST_STEPS_FOR_SOURCES = 500  # a shorter fit could not hold what they find
_CHAIN_HZ, _FOLLOWER_SHARE = 750, 0.4
_LARGEST_STEP, _STEP_TIMES_WIDTH = 0.02, 0.6  # a wide layer sums more changes
# Up to 3 kHz and above; `benchmarks.accuracy.ablation --weights` tries others.
_BASS_HZ, _PHYSICS_WEIGHTS = 3000, (0.0003, 0.001)
# The guide's solve is cubic in this. Denser sets need it only in their holes.
_MOST_REGRESSED = {"quick": 900, "default": 1500, "best": 1500}


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    """Everything that decides a fit. The last five let a benchmark leave parts out.

    Attributes:
        widths: [L], of each bin's hidden layers in a bank.
        trunk: the hidden sizes of a compact model; None for a bank.
        chain: in a bank, so many bins in a row each start from the one below, once that is
            trained. The first takes `steps`, and the others `follower_steps`.
        complex_weights, physics_weights: [L], of the complex error and of the Helmholtz term.
        most_regressed: how many of the directions the guide sees.
        clouds, rough_terms: the two parts of the covariance in `guide.sources`.
    """

    depth: int
    widths: Indices
    trunk: tuple[int, ...] | None
    steps: int
    chain: int
    batch: int
    step_size: float
    complex_weights: Real
    physics_weights: Real
    most_regressed: int
    clouds: bool = True
    rough_terms: bool = True
    level_weight: float = 1.0
    carrier: bool = True
    guide: bool = True

    @property
    def follower_steps(self) -> int:
        return math.ceil(_FOLLOWER_SHARE * self.steps)


def default_recipe(options: FitOptions, measurements: Measurements) -> Recipe:
    frequencies = measurements.frequencies_hz
    count = len(measurements.directions)
    width, compact_width = _WIDTHS[max(fewest for fewest in _WIDTHS if fewest <= count)]
    dense = count >= _DENSE_DIRECTIONS
    # A file with a few frequencies leaves time and bytes to spare.
    few = len(frequencies) <= _FEW_BINS
    widths = np.where(frequencies <= _AUDIBLE_HZ, width, _INAUDIBLE_WIDTH) + 16 * few
    if options.width is not None:
        widths[:] = options.width
    trunk = _trunk(options.depth, options.width or compact_width) if options.compact else None
    steps, batch = (_COMPACT_BUDGETS if options.compact else _BANK_BUDGETS)[options.quality]
    steps = options.steps or steps * (3 if few and not options.compact else 1)
    sources = options.quality != "quick" and steps >= _FEWEST_STEPS_FOR_SOURCES
    return Recipe(
        depth=options.depth,
        widths=widths,
        trunk=trunk,
        steps=steps,
        chain=1 if few else max(int(_CHAIN_HZ / np.diff(frequencies).max()), 1),
        batch=batch * (2 if (dense or few) and not options.compact else 1),
        complex_weights=_complex_weights(frequencies, options.compact),
        step_size=min(_LARGEST_STEP, _STEP_TIMES_WIDTH / (trunk[0] if trunk else widths.max())),
        physics_weights=np.where(frequencies <= _BASS_HZ, *_PHYSICS_WEIGHTS),
        level_weight=_DENSE_LEVEL_WEIGHT if dense else 1.0,
        most_regressed=_MOST_REGRESSED[options.quality],
        clouds=sources,
        rough_terms=sources,
    )


def published_radius_metres(frequencies_hz: Real) -> Real:
    """The sphere on which the paper evaluates the Helmholtz equation."""
    return np.where(frequencies_hz <= 3000, 0.2, 0.09)


def _trunk(depth: int, width: int) -> tuple[int, ...]:
    """Only the last has `width`: it sets the size of the output layer, and a renderer's cost."""
    first, middle = width * 3 // 2, min(width * 5 // 2, _WIDEST)
    return (*[first, *[middle] * depth][: depth - 1], width)


def _complex_weights(frequencies_hz: Real, compact: bool) -> Real:
    if not compact:
        return np.full(len(frequencies_hz), 2.4)
    # The bins compete for one trunk. The bass's errors are small, but that is where phase is heard.
    bass = 1 + 30 / (1 + (frequencies_hz / 2000) ** 2)
    return np.asarray(1.2 * bass * np.interp(frequencies_hz, (15000, 21000), (1, 0.5)))
