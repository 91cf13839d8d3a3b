"""Sending each channel of a sound to the virtual loudspeaker that its file names."""

import warnings

import numpy as np

from hrtf_export.audio.decoders import Layout
from hrtf_export.loudspeakers import AZIMUTH_DEGREES
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, InputError

Place = tuple[int, int]  # azimuth and elevation in degrees

_PLACES: dict[str, Place] = {
    **{name: (azimuth, 0) for name, azimuth in AZIMUTH_DEGREES.items()},
    **{"LFE": (0, 0), "LFE2": (0, 0), "BC": (180, 0), "FLC": (15, 0), "FRC": (-15, 0)},
    **{"TFL": (45, 45), "TFC": (0, 45), "TFR": (-45, 45), "TSL": (90, 45), "TSR": (-90, 45)},
    **{"TBL": (135, 45), "TBC": (180, 45), "TBR": (-135, 45), "TC": (0, 90)},
}
# 5.1 has one pair of surrounds, which files call side or back at will (ITU-R BS.775).
_LONE_SURROUNDS = {"SL": (110, 0), "SR": (-110, 0), "BL": (110, 0), "BR": (-110, 0)}
_SEVEN_ONE = ("FL", "FR", "FC", "LFE", "BL", "BR", "SL", "SR")
_USUAL_LAYOUTS = {6: _SEVEN_ONE[:6], 8: _SEVEN_ONE}


class Speakers:
    """The loudspeakers of one sound, whose layout may change on the way, as a broadcast's does.

    Attributes:
        places: [S] those of stereo, 5.1 and 7.1, and any others of the first layout.
        used: each channel's name and place, in the order in which they were first met.
    """

    def __init__(self, sound_name: str, channels: int, layout: Layout) -> None:
        self._sound_name, self._has_assumed = sound_name, False
        self.used: dict[tuple[str, Place], None] = {}
        usual = [*(_PLACES[name] for name in _SEVEN_ONE), *_LONE_SURROUNDS.values()]
        self.places = list(dict.fromkeys([*usual, *self._placed(channels, layout)]))

    def feeds(self, samples: Real, layout: Layout) -> Real:
        """[frames, S] for `samples` [frames, channels]."""
        feeds = np.zeros((len(samples), len(self.places)))
        for channel, place in zip(samples.T, self._placed(samples.shape[1], layout), strict=True):
            if place not in self.places:
                raise InputError(
                    f"{self._sound_name} changes on the way to the channels {' '.join(layout)}; "
                    "render that part alone"
                )
            feeds[:, self.places.index(place)] += channel
        return feeds

    def _placed(self, channels: int, layout: Layout) -> list[Place]:
        names = layout or self._assumed(channels)
        if unknown := [name for name in names if name not in _PLACES]:
            raise InputError(
                f"{self._sound_name} has a channel, {unknown[0]}, that --speakers has no place "
                "for; convert it to 5.1 or 7.1, or leave out --speakers"
            )
        two_pairs = {"SL", "SR"} & set(names) and {"BL", "BR"} & set(names)
        known = _PLACES if two_pairs else _PLACES | _LONE_SURROUNDS
        places = [known[name] for name in names]
        self.used |= dict.fromkeys(zip(names, places, strict=True))
        return places

    def _assumed(self, channels: int) -> Layout:
        unstated = f"{self._sound_name} does not say where its {channels} channels belong"
        if channels not in _USUAL_LAYOUTS:
            raise InputError(
                f"{unstated}; save it with a layout of loudspeakers, or leave out --speakers"
            )
        names = _USUAL_LAYOUTS[channels]
        if not self._has_assumed:
            self._has_assumed = True
            message = f"{unstated}, so they were taken as {' '.join(names)}"
            warnings.warn(message, HrtfWarning, stacklevel=2)
        return names
