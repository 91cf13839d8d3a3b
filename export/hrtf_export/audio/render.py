"""Rendering an audio file to a binaural one, in bounded memory."""

import math
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
import soundfile

from hrtf_export.atomic import PathLike, atomic_path, check_writable
from hrtf_export.audio.audio_files import check_output, open_output
from hrtf_export.audio.decoders import BLOCK_FRAMES
from hrtf_export.audio.sound import Sound, mono_blocks, open_sound, speaker_blocks
from hrtf_export.audio.speakers import Place, Speakers
from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.motion import MOST_TURNS_PER_SECOND
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, InputError, OutputError
from hrtf_trainer.measurements.metrics import decibels

_FRAME_BYTES = 8
# Between blocks a source follows a great circle, which an orbit off the horizon is not.
_MOST_DEGREES_PER_BLOCK = 3
# 1 dB of room, because a peak grows in lossy coding and between samples.
_CEILING = 10 ** (-1 / 20)
_MOST_GAIN_DB = 120


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where the source is. It starts there, and with `orbit_seconds` circles to the left."""

    azimuth_degrees: float = 0.0
    elevation_degrees: float = 0.0
    orbit_seconds: float | None = None
    distance_metres: float | None = None

    def __post_init__(self) -> None:
        fastest = 1 / MOST_TURNS_PER_SECOND
        if self.orbit_seconds is not None and not fastest <= abs(self.orbit_seconds) < math.inf:
            raise InputError(
                f"an orbit must take at least {fastest:g} seconds, not {self.orbit_seconds:g}"
            )

    def azimuth_after(self, seconds: float) -> float:
        turns = 0 if self.orbit_seconds is None else seconds / self.orbit_seconds
        return self.azimuth_degrees + 360 * turns


@dataclass(frozen=True, kw_only=True)
class Rendered:
    """What was written. `peak_db` is relative to full scale, and None for silence.

    `speakers` has the name and the place of each channel, if they were not mixed to one source.
    """

    seconds: float
    sample_rate: int
    input_channels: int
    encoding: str
    peak_db: float | None
    speakers: tuple[tuple[str, Place], ...] = ()


def render_file(
    model: HrtfModel,
    source: PathLike,
    target: PathLike,
    placement: Placement,
    *,
    gain_db: float = 0.0,
    through_speakers: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Rendered:
    """Place the mean of `source`'s channels, or a loudspeaker for each, with its front there.

    A result too loud is turned down, with a warning.
    """
    if not abs(gain_db) <= _MOST_GAIN_DB:
        raise InputError(f"the gain must be within {_MOST_GAIN_DB} dB of 0, not {gain_db:g}")
    check_writable(target, inputs=[source])
    with open_sound(source) as audio, atomic_path(target) as temporary:
        speakers = Speakers(audio.name, audio.channels, audio.layout) if through_speakers else None
        sources = len(speakers.places) if speakers else 1
        renderer = Renderer(model, sources=sources, sample_rate=audio.sample_rate)
        _warn_of_lost_treble(model, audio.sample_rate)
        check_output(temporary, target, audio)
        # The peak is known only at the end, so the result waits in a file at full precision.
        with tempfile.TemporaryFile(dir=temporary.parent) as spool:
            peak, frames = 0.0, -renderer.latency_samples
            for stereo in _binaural(renderer, audio, placement, speakers, progress):
                peak, frames = max(peak, float(np.abs(stereo).max())), frames + len(stereo)
                spool.write(stereo.tobytes())
            gain = _safe_gain(gain_db, peak)
            spool.seek(renderer.latency_samples * _FRAME_BYTES)
            with open_output(temporary, target, audio, frames) as output:
                _copy(spool, gain, output, target)
        return Rendered(
            seconds=frames / audio.sample_rate,
            sample_rate=audio.sample_rate,
            input_channels=audio.channels,
            encoding=f"{output.format} {output.subtype}",
            peak_db=float(decibels(np.array(peak * gain))) if peak else None,
            speakers=tuple(speakers.used) if speakers else (),
        )


def _warn_of_lost_treble(model: HrtfModel, sample_rate: int) -> None:
    top_hz = model.info.frequencies_hz[-1]
    if top_hz < min(sample_rate / 2, 20e3) * 0.95:
        warnings.warn(
            f"the model ends at {top_hz / 1000:.3g} kHz, so sound above that is left out",
            HrtfWarning,
            stacklevel=3,
        )


def _binaural(
    renderer: Renderer,
    audio: Sound,
    placement: Placement,
    speakers: Speakers | None,
    progress: Callable[[int, int], None],
) -> Iterator[Real]:
    """Stereo blocks, the tail included."""
    frames = BLOCK_FRAMES
    if placement.orbit_seconds is not None:
        seconds = abs(placement.orbit_seconds) * _MOST_DEGREES_PER_BLOCK / 360
        frames = math.ceil(min(frames, seconds * audio.sample_rate))

    done = 0
    turned, raised = np.transpose(speakers.places if speakers else [(0, 0)])
    start, front = placement.azimuth_degrees + turned, placement.elevation_degrees
    # A height channel stops overhead. The renderer refuses a front that lies beyond.
    elevation = front + np.minimum(raised, max(90 - front, 0))
    silence = np.zeros((renderer.tail_samples, len(start)))
    renderer.process(
        silence[:0], azimuth=start, elevation=elevation, distance=placement.distance_metres
    )
    blocks = speaker_blocks(audio, frames, speakers) if speakers else mono_blocks(audio, frames)
    for block in blocks:
        done += len(block)
        azimuth = placement.azimuth_after(done / audio.sample_rate) + turned
        yield renderer.process(block, azimuth=azimuth, elevation=elevation)
        if done <= audio.expected_frames:
            progress(done, audio.expected_frames)
    if renderer.tail_samples:
        yield renderer.process(silence)


def _safe_gain(gain_db: float, peak: float) -> float:
    gain = math.pow(10, gain_db / 20)
    if peak * gain <= _CEILING:
        return gain
    warnings.warn(
        f"the result was turned down by {20 * math.log10(peak * gain / _CEILING):.1f} dB, so that "
        "it peaks at -1 dBFS and does not clip; give a lower --gain to keep several files level",
        HrtfWarning,
        stacklevel=3,
    )
    return _CEILING / peak


def _copy(spool: IO[bytes], gain: float, output: soundfile.SoundFile, target: PathLike) -> None:
    while data := spool.read(BLOCK_FRAMES * _FRAME_BYTES):
        try:
            output.write(np.frombuffer(data, np.float32).reshape(-1, 2) * gain)
        # soundfile reports a short write with an assertion.
        except (soundfile.SoundFileError, AssertionError) as error:
            raise OutputError(f"cannot write {target}; check the free space") from error
