"""A sound to try a model with: a shaker, whose sharp starts and wide band are easy to locate."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from hrtf_trainer.arrays import Real

_SECONDS = 8
_SHAKE_SECONDS, _RISE_SECONDS, _DECAY_SECONDS = 0.25, 0.004, 0.05
_LOWEST_HZ = 200
_PEAK = 0.1  # leaves room for a head's own gain


def _shaker(sample_rate: int) -> Real:
    frames = _SECONDS * sample_rate
    white = np.fft.rfft(np.random.default_rng(0).standard_normal(frames))
    hertz = np.fft.rfftfreq(frames, 1 / sample_rate)
    pink = np.fft.irfft(white * (hertz >= _LOWEST_HZ) / np.sqrt(np.maximum(hertz, 1)), frames)
    since = np.arange(frames) / sample_rate % _SHAKE_SECONDS
    sound: Real = pink * np.minimum(since / _RISE_SECONDS, 1) * np.exp(-since / _DECAY_SECONDS)
    return sound * float(_PEAK / np.abs(sound).max())


@contextmanager
def demo_sound_file(sample_rate: float | None) -> Iterator[Path]:
    """Give a temporary WAV file of the sound, at a model's rate where it has one."""
    rate = round(sample_rate or 48000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shaker.wav")
        soundfile.write(path, _shaker(rate), rate, "PCM_16")
        yield path
