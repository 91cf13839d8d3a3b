"""A prior conditioned on one subject's directions, wherever they lie.

The settings here were tuned by leaving subjects of a population out.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline

from hrtf_trainer.arrays import Real
from hrtf_trainer.delay.arrivals import typical_head
from hrtf_trainer.guide.ears import Estimate, Kernel, problem_of, solve, unfold
from hrtf_trainer.guide.levels import energy_db, typical_levels
from hrtf_trainer.guide.typical import (
    ENERGY_KERNEL,
    FEATURE_KERNELS,
    spectral_features,
    typical_levels_db,
)
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.prior import cues
from hrtf_trainer.prior.population import Prior, Spread
from hrtf_trainer.prior.regression import Damping, Grid


@dataclass(frozen=True)
class _Feature:
    """How a population informs one spectral feature.

    Attributes:
        pooling_hz: another ear has the same notch a little higher or lower, so bins are pooled.
        generic_share: of the kernel that needs no population, for what this one never showed.
        offset: the variance of a response common to all directions, on the population's rig.
    """

    pooling_hz: float
    damping: Damping
    generic_share: float
    offset: float


_FEATURES = (
    _Feature(3000, Damping(other_ear=0.2, far=0.7), 0.08, 0.2),
    _Feature(950, Damping(other_ear=0.5, far=0.85), 0.03, 0.006),
    _Feature(450, Damping(other_ear=0.65, far=0.45), 0.12, 0.004),
)
_OTHER_RIG_SHARE, _OTHER_RIG_OFFSET = 1.5, 3.0
_PLAUSIBLE_DEVIATIONS = 2.5
_BINS_PER_POOL = 3
_DELAY_KERNEL = Kernel((1, 1), (0, 1), (0, 1), (0.1, 2.0), 0, 0)
_WHOLE = Damping(other_ear=1, far=1)


class Conditioned:
    """What a prior expects of a subject at `wanted` directions, given its measurements."""

    def __init__(self, prior: Prior, measurements: Measurements, wanted: Real) -> None:
        self._prior, self._measurements, self._wanted = prior, measurements, wanted
        self.problem = problem_of(measurements, wanted)
        self._grid = Grid(prior.directions, self.problem)
        own = prior.frequencies_hz
        # Above the prior's band its highest bin stands in.
        self._frequencies = np.minimum(measurements.frequencies_hz, own[-1])
        self._to_bins = make_interp_spline(own, np.eye(len(own)), k=1)(self._frequencies).T

    def levels_db(self) -> tuple[Estimate, Estimate]:
        """If the subject was measured and equalised as the population was, and if it was not."""
        problem, population, own = self.problem, self._prior.levels_db, self._prior.frequencies_hz
        # The mean's ripple is the rig's, since the heads' own averages out.
        means = population.mean, population.mean - spectral_features(population.mean, own)[-1]
        estimates = []
        for mean in means:
            expected = typical_levels(problem).plus(self._grid.moved(mean @ self._to_bins))
            common = self._common_db(problem.levels_db - expected.left_out)
            estimates.append(expected.plus(Estimate(common, common)))
        residuals = [
            spectral_features(problem.levels_db - estimate.left_out, problem.frequencies_hz)
            for estimate in estimates
        ]
        examples = spectral_features(population.deviations.astype(np.float32), own)
        for index in range(len(_FEATURES)):
            changes = self._feature(index, examples[index], [parts[index] for parts in residuals])
            estimates = [a.plus(b) for a, b in zip(estimates, changes, strict=True)]
        return estimates[0], estimates[1]

    def energy_db(self) -> Estimate:
        """Each response's broadband level, on the population's rig."""
        prior, frequencies = self._prior, self._frequencies
        typical = np.tile(typical_levels_db(prior.directions, prior.frequencies_hz), (2, 1))
        heard = prior.frequencies_hz <= frequencies[-1]
        mean = (typical + prior.levels_db.mean)[:, heard]
        energies = np.stack([energy_db(mean + one[:, heard]) for one in prior.levels_db.deviations])
        # Departures from a typical head, because off the grid they fall to zero.
        usual = energy_db(typical[:, heard])
        shift = np.mean(energies - usual)
        spread = Spread(energies.mean(axis=0) - usual - shift, energies - energies.mean(axis=0))
        expected = typical_levels(self.problem).map(energy_db)
        departures = energy_db(self.problem.levels_db) - expected.left_out
        kernel = ENERGY_KERNEL.scaled(0.01, shared_offset=100)
        found = self._cue(spread, departures - departures.mean(), kernel, Damping(0.65, 0.95), 1e-3)
        return expected.plus(found).map(lambda values: values + departures.mean())

    def arrivals_seconds(self) -> Real:
        """[N, 2]."""
        departures, common = cues.onset_departures_microseconds(self._measurements)
        kernel = replace(_DELAY_KERNEL, shared_offset=100)
        found = self._cue(self._prior.onsets_microseconds, departures, kernel, _WHOLE, 0.05)
        typical = typical_head(common).arrivals_seconds(self._wanted)
        return typical + 1e-6 * unfold(found.wanted[:, 0])

    def itd_seconds(self) -> Real:
        """[N]."""
        departures = cues.itd_departures_microseconds(self._measurements)
        found = self._cue(self._prior.itd_microseconds, departures, _DELAY_KERNEL, _WHOLE, 0.01)
        left, right = np.split(found.wanted[:, 0], 2)
        return np.asarray(cues.typical_itd_seconds(self._wanted) + 1e-6 * (left - right) / 2)

    def _common_db(self, departures_db: Real) -> Real:
        """[L]: the overall level, and any response in all directions that no head would have."""
        overall = cues.overall_db(departures_db, self._frequencies)
        shared = departures_db.mean(axis=0) - overall
        variances = np.mean(np.square(self._prior.levels_db.deviations, dtype=np.float32), (0, 1))
        plausible = _PLAUSIBLE_DEVIATIONS**2 * (variances @ self._to_bins)
        return np.asarray(overall + shared * np.maximum(1 - plausible / (shared**2 + 1e-9), 0))

    def _feature(self, index: int, examples: Real, residuals: list[Real]) -> list[Estimate]:
        """The regression of each rig's residuals [2M, L], from `examples` [S, 2G, prior's L]."""
        problem, feature, own = self.problem, _FEATURES[index], self._prior.frequencies_hz
        kernel = FEATURE_KERNELS[index]
        kernels = (
            replace(kernel.scaled(feature.generic_share, feature.offset), own_offset=0),
            kernel.scaled(_OTHER_RIG_SHARE, max(_OTHER_RIG_OFFSET, kernel.shared_offset)),
        )
        generic = [each(problem.known, problem.known) for each in kernels]
        weights, left_out = np.empty((2, 2, *problem.levels_db.shape))
        on_grid = np.empty((2, examples.shape[1], len(self._frequencies)))

        stride = max(1, round(feature.pooling_hz / own[1] / _BINS_PER_POOL))
        by_bin = np.ascontiguousarray(examples[..., ::stride].transpose(2, 0, 1))
        groups = self._frequencies // feature.pooling_hz
        for bins in (groups == group for group in np.unique(groups)):
            offsets = (own[::stride] - self._frequencies[bins].mean()) / feature.pooling_hz
            near = np.abs(offsets) < 2
            pooled = by_bin[near] * np.exp(-(offsets[near, None, None] ** 2) / 4, dtype=np.float32)
            among, across = self._grid.covariances(pooled, feature.damping)
            for rig, residual in enumerate(residuals):
                found, left_out[rig][:, bins] = solve(among + generic[rig], residual[:, bins])
                weights[rig][:, bins], on_grid[rig][:, bins] = found, across @ found
        return [
            Estimate(
                left_out[rig],
                self._grid.moved(on_grid[rig]).wanted
                + kernels[rig](problem.wanted, problem.known) @ weights[rig],
            )
            for rig in range(2)
        ]

    def _cue(
        self, spread: Spread, departures: Real, kernel: Kernel, damping: Damping, noise: float
    ) -> Estimate:
        """The regression of one number for each response."""
        known, mean = self.problem.known, self._grid.moved(spread.mean)
        among, across = self._grid.covariances(spread.deviations[..., 0], damping)
        weights, left_out = solve(among + kernel(known, known), departures - mean.left_out, noise)
        found = self._grid.moved(across @ weights).wanted
        return mean.plus(Estimate(left_out, found + kernel(self.problem.wanted, known) @ weights))
