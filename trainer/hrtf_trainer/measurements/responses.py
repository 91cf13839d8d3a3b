"""One head's measured responses, however the file stored them."""

from dataclasses import dataclass, field, replace

import numpy as np

from hrtf_trainer.arrays import Complex, Indices, Mask, Real
from hrtf_trainer.errors import InputError

MOST_SAMPLES = 200_000_000  # in one set, over all directions and both ears


@dataclass(frozen=True)
class Source:
    """Where measurements came from. Every text is the user's, and never a path."""

    name: str = ""
    licence: str = ""
    credit: str = ""
    sha256: str = ""


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """What was done to a head's tone for playback.

    Attributes:
        equalize: the kind of equalisation, if any.
        bass_crossover_hz: the bass was replaced below it; 0 if it was found good, None if it was
            not looked at.
        filter: the (hertz, decibels, radians) of the filter that all responses went through.
    """

    equalize: str | None = None
    bass_crossover_hz: float | None = None
    filter: tuple[tuple[float, float, float], ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurements:
    """Transfer functions of both ears at M distinct directions and L frequencies.

    The file's response is ``spectra / gain * exp(-2j * pi * f * removed_delay_seconds)``, but
    for the repairs that `notes` lists, and the `corrections`.

    Attributes:
        directions: [M, 3] unit vectors toward the source; +x front, +y left, +z up.
        spectra: [M, 2, L]; ear (left, right), bin; NumPy's ``rfft`` sign, delay included.
        frequencies_hz: [L], ascending.
        sample_rate, taps: set where the bins are a whole ``rfft``, otherwise both None.
        corrections: what `condition` did to the tone.
        distance_metres: of the sources, where known.
        notes: what was found and repaired on the way, a sentence each.
        source: the file's name, licence, credit and SHA-256.

    Example::

        head = demo_head()
        upper_half = head.select(head.directions[:, 2] >= 0)
        responses = upper_half.impulse_responses()  # [75, 2, 128]
    """

    directions: Real
    spectra: Complex
    frequencies_hz: Real
    sample_rate: float | None = None
    taps: int | None = None
    removed_delay_seconds: float = 0.0
    gain: float = 1.0
    distance_metres: float | None = None
    source: Source = field(default_factory=Source)
    notes: tuple[str, ...] = ()
    corrections: Corrections = Corrections()

    def select(self, rows: Indices | Mask) -> "Measurements":
        """Return the same head at some of its directions: row numbers, or a mask [M]."""
        return replace(self, directions=self.directions[rows], spectra=self.spectra[rows])

    def impulse_responses(self) -> Real:
        """Return the responses [M, 2, taps]. Raises `InputError` for separate frequencies."""
        if self.taps is None:
            raise InputError(
                f"{self.source.name} holds only {len(self.frequencies_hz)} separate frequencies, "
                "so it has no impulse responses"
            )
        return np.fft.irfft(self.spectra, self.taps)
