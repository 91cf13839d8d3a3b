"""What motion does to a tone: clicks and comb filtering, in both renderers and a plain crossfade.

python -m benchmarks.accuracy.motion subject.onnx

The C renderer needs CMake and a C compiler.
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.common.c_renderer import CRenderer, build_library, packed
from benchmarks.common.tables import header, row
from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.arrays import Complex, Real
from hrtf_runtime.contract import time_base
from hrtf_runtime.directions import unit_vectors

TONES_HZ = (440.0, 4100.0, 11900.0)
# A model, a mono signal, the block size, and the azimuth before and after every block.
Render = Callable[[HrtfModel, Real, int, Real], Real]


@dataclass(frozen=True)
class Motion:
    """Azimuth against seconds. The motion itself spreads a tone over `guard_hz` to either side."""

    name: str
    azimuth_at: Callable[[Real], Real]
    seconds: float
    guard_hz: float


def orbit(turns_per_second: float) -> Motion:
    """A little over one turn, because the ends are not measured."""
    return Motion(
        f"{turns_per_second:g} turns/s",
        lambda seconds: 360 * turns_per_second * seconds,
        1 / turns_per_second + 0.1,
        100 * max(turns_per_second, 1),
    )


JUMP = Motion("jump, left to right", lambda seconds: np.where(seconds < 0.05, 90, -90), 0.2, 1000)


def streamed(model: HrtfModel, mono: Real, block: int, azimuths: Real) -> Real:
    renderer = Renderer(model)
    renderer.process([], azimuth=azimuths[0])
    pieces = zip(mono.reshape(-1, block), azimuths[1:], strict=True)
    return np.concatenate([renderer.process(piece, azimuth=azimuth) for piece, azimuth in pieces])


def in_c(library: Path, packed_model: bytes, sources: int = 1) -> Render:
    """Through the C renderer, as the first of so many sources. Its latency stays in."""

    def render(model: HrtfModel, mono: Real, block: int, azimuths: Real) -> Real:
        renderer = CRenderer(library, packed_model, time_base(model.info)[0], sources, block)
        directions = unit_vectors(None, azimuths, None, model.info.axes)
        # A sound starts where it was last placed, so a faint one leads up to the first block.
        lead = np.full((1 + renderer.tail // block, block), 1e-9)
        places = np.vstack([np.tile(directions[0], (len(lead), 1)), directions[1:]])
        pieces = []
        for piece, direction in zip([*lead, *mono.reshape(-1, block)], places, strict=True):
            renderer.call("set_direction", 0, direction)
            pieces.append(renderer.process([piece, *[None] * (sources - 1)]))
        return np.concatenate(pieces[len(lead) :])

    return render


def crossfaded(model: HrtfModel, mono: Real, block: int, azimuths: Real) -> Real:
    """The usual way: fade from each block's old filter to its new one."""
    responses = model.hrir(azimuth=azimuths)
    taps = responses.shape[-1]
    pasts = np.lib.stride_tricks.sliding_window_view(np.pad(mono, (taps - 1, 0)), taps)
    pasts = pasts[:, ::-1].reshape(-1, block, taps)
    old, new = (np.einsum("bft,bet->bfe", pasts, ends) for ends in (responses[:-1], responses[1:]))
    fade = np.arange(1, block + 1)[:, None] / block
    return np.asarray(old + fade * (new - old)).reshape(-1, 2)


def tone_gains(
    model: HrtfModel, motion: Motion, block: int, tone_hz: float, render: Render = streamed
) -> Complex:
    """[frames, 2]: each ear's complex gain on a tone, frame by frame, once the filter is full."""
    rate, taps = time_base(model.info)
    frames = -(-int(motion.seconds * rate) // block) * block
    azimuths = motion.azimuth_at(np.arange(0, frames + 1, block) / rate)
    tone = np.exp(2j * np.pi * tone_hz / rate * np.arange(frames))
    cosine, sine = (render(model, part, block, azimuths) for part in (tone.real, tone.imag))
    return np.asarray((cosine + 1j * sine) / tone[:, None])[taps:]


def splatter_db(gains: Complex, guard_hz: float, sample_rate: float) -> float:
    """The highest peak of all that lies outside the guard band, against the tone's RMS level."""
    length, beta = signal.kaiserord(90, guard_hz / sample_rate)
    high_pass = signal.firwin(
        length | 1, guard_hz * 1.25, window=("kaiser", beta), pass_zero=False, fs=sample_rate
    )
    outside = signal.fftconvolve(gains, high_pass[:, None], "valid", axes=0)
    return float(20 * np.log10(np.abs(outside).max() / np.sqrt(np.mean(np.abs(gains) ** 2))))


def comb_db(gains: Complex, model: HrtfModel, tone_hz: float) -> float:
    """The level of a whole turn against that of still sources all around, in the worse ear."""
    rate, taps = time_base(model.info)
    still = model.hrir(azimuth=np.arange(360)) @ np.exp(
        -2j * np.pi * tone_hz / rate * np.arange(taps)
    )
    changes = 20 * np.log10(np.abs(gains).mean(axis=0) / np.abs(still).mean(axis=0))
    return float(max(changes, key=abs))


def measure(
    model: HrtfModel, motion: Motion, block: int, render: Render = streamed
) -> tuple[float, float | None]:
    """The worst splatter and, for an orbit, the worst comb filtering over the tones."""
    rate = time_base(model.info)[0]
    splatters, combs = [], []
    for tone_hz in TONES_HZ:
        gains = tone_gains(model, motion, block, tone_hz, render)
        splatters.append(splatter_db(gains, motion.guard_hz, rate))
        if motion is not JUMP:
            turn = round(360 * rate / np.diff(motion.azimuth_at(np.arange(2.0)))[0])
            combs.append(comb_db(gains[-turn:], model, tone_hz))
    return max(splatters), max(combs, key=abs, default=None)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--blocks", type=int, nargs="+", default=[16, 256, 2048], metavar="FRAMES")
    parser.add_argument("--library", type=Path, help="a libhrtf.so that is already built")
    args = parser.parse_args(arguments)
    model = HrtfModel(args.model)
    with tempfile.TemporaryDirectory() as folder:
        native = in_c(args.library or build_library(Path(folder)), packed(args.model), sources=8)
        names = ("Splatter, dB: Python", "C", "crossfade", "Comb, dB: Python", "C", "crossfade")
        header("Motion", "Block", *names)
        for motion, block in product((orbit(0.25), orbit(1), orbit(8), JUMP), args.blocks):
            found = [measure(model, motion, block, way) for way in (streamed, native, crossfaded)]
            splatters = (f"{splatter:.0f}" for splatter, _ in found)
            combs = ("" if comb is None else f"{comb:+.1f}" for _, comb in found)
            row(motion.name, str(block), *splatters, *combs)


if __name__ == "__main__":
    main()
