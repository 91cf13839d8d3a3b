"""How far a prior is believed, and what it then changes in the guide."""

from dataclasses import dataclass

import numpy as np

from hrtf_trainer.acoustics.kriging import spread_subset
from hrtf_trainer.arrays import Real
from hrtf_trainer.guide.ears import Estimate
from hrtf_trainer.guide.levels import regressed_energy, regressed_levels
from hrtf_trainer.guide.stacking import among_measurements, evidence_weights, remoteness
from hrtf_trainer.measurements.metrics import bins_between
from hrtf_trainer.measurements.playback import unfiltered
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.prior.inference import Conditioned
from hrtf_trainer.prior.population import Prior

_MOST_DIRECTIONS = 200
_PRESUMED = [1.0, 0.0, 0.0]  # the population's rig, another rig, no help from the prior
_CAUTION = 10.0
_BEYOND_GRID = 3.0  # in units of its spacing, where the prior has nothing more to say


@dataclass(frozen=True, eq=False, kw_only=True)
class Advice:
    """What a prior adds at N wanted directions.

    Attributes:
        levels_db, energy_db: to add to the estimates from the subject's measurements alone.
        arrivals_seconds [N, 2], itd_seconds [N]: None for a file of separate frequencies.
        delay_trust: [N], from 0 to 1; how far to follow those two.
    """

    levels_db: Estimate
    energy_db: Estimate
    arrivals_seconds: Real | None
    itd_seconds: Real | None
    delay_trust: Real


def advise(prior: Prior, measurements: Measurements, wanted: Real) -> Advice:
    """Weigh the prior by how well it predicts each of the subject's directions from the others."""
    # A prior knows heads as they were measured, and a common filter changes no difference.
    some = unfiltered(measurements).select(spread_subset(measurements.directions, _MOST_DIRECTIONS))
    conditioned = Conditioned(prior, some, wanted)
    problem, frequencies = conditioned.problem, some.frequencies_hz
    same_rig, other_rig = conditioned.levels_db()
    alone = regressed_levels(problem)
    in_band = frequencies <= prior.frequencies_hz[-1] + 1e-6
    judged = bins_between(frequencies, 20, min(20e3, prior.frequencies_hz[-1]))
    errors = [(problem.levels_db - e.left_out)[:, judged] for e in (same_rig, other_rig, alone)]
    same, other, _ = evidence_weights(errors, _PRESUMED, _CAUTION)
    levels = (
        same_rig.minus(alone).map(lambda change: same * change).plus(other_rig.minus(alone), other)
    )
    energy = conditioned.energy_db().minus(regressed_energy(problem))

    reach = np.clip((_BEYOND_GRID - remoteness(prior.directions, problem.wanted)) / 2, 0, 1)
    thinned = len(some.directions) < len(measurements.directions)
    if thinned:  # so dense a set knows best wherever it was measured
        reach *= np.tile(1 - among_measurements(measurements.directions, wanted), 2)

    def limited(change: Estimate) -> Estimate:
        unchanged = np.zeros((2 * len(measurements.directions), 1))
        return Estimate(unchanged if thinned else change.left_out, reach[:, None] * change.wanted)

    timed = measurements.taps is not None
    return Advice(
        levels_db=limited(levels.map(lambda change: change * in_band)),
        energy_db=limited(energy.map(lambda change: same * change)),
        arrivals_seconds=conditioned.arrivals_seconds() if timed else None,
        itd_seconds=conditioned.itd_seconds() if timed else None,
        delay_trust=(same + other / 2) * np.minimum(*np.split(reach, 2)),
    )
