"""Sounds to play through a renderer, and a measure of what comes out."""

import numpy as np
from scipy import signal

RATE = 48000


def noise(frames, seed=0):
    """Below 16 kHz, where the delay lines are exact."""
    white = np.random.default_rng(seed).normal(0, 0.1, frames)
    return signal.sosfilt(signal.butter(12, 12e3, fs=RATE, output="sos"), white)


def tone(frames, hz=1000):
    return np.cos(2 * np.pi * hz / RATE * np.arange(frames))


def clicks_db(stereo, above_hz=4000, start=700):
    """The peak of what lies well above a tone, against the tone's, once it has started."""
    high_pass = signal.butter(8, above_hz, "high", fs=RATE, output="sos")
    high = signal.sosfilt(high_pass, stereo, axis=0)
    return 20 * np.log10(np.abs(high[start:]).max() / np.abs(stereo).max())
