"""Streaming binaural rendering of moving sources."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from hrtf_runtime.arrays import Real, real_array
from hrtf_runtime.contract import AXES, time_base
from hrtf_runtime.directions import unit_vectors
from hrtf_runtime.errors import ArgumentError
from hrtf_runtime.filters import Filters
from hrtf_runtime.glide import Glide
from hrtf_runtime.model import HrtfModel
from hrtf_runtime.motion import rotation_matrix, waypoints

# Whatever the blocks, motion is followed in steps of half this to all of it. It is rounded to a
# power of two in frames, which suits the usual block sizes and the FFT.
_LONGEST_STEP_SECONDS = 5.5e-3
_DIRECTIONS_PER_QUERY = 1024
_SAMPLE_RATES = (1_000, 768_000)
_LOUDEST_SAMPLE = 1e20


class Renderer:
    """Turns mono sources into one stereo signal for headphones, block by block.

    A renderer holds the state of one stream, so it serves one thread at a time. Any number of
    renderers may share a model. `sample_rate` is the audio's, by default the model's.
    """

    def __init__(
        self, model: HrtfModel, *, sources: int = 1, sample_rate: float | None = None
    ) -> None:
        if not isinstance(model, HrtfModel):
            raise ArgumentError("a Renderer takes an open model: Renderer(HrtfModel(path))")
        if not isinstance(sources, int | np.integer) or sources < 1:
            raise ArgumentError(f"sources must be a whole number, at least 1, not {sources!r}")
        rate = time_base(model.info)[0] if sample_rate is None else sample_rate
        low, high = _SAMPLE_RATES
        if not isinstance(rate, int | float | np.number) or not low <= rate <= high:
            raise ArgumentError(f"the sample rate must be from {low} to {high} Hz, not {rate!r}")
        self._sample_rate, self._sources, self._axes = float(rate), int(sources), model.info.axes
        self._longest_step = 1 << round(math.log2(_LONGEST_STEP_SECONDS * self._sample_rate))
        self._filters = Filters(model, self._sample_rate, self._sources, self._longest_step)
        self._history = np.zeros((self._sources, self._filters.fft_size), np.float32)

        self._world_directions: Real = np.tile(AXES[self._axes][:, 0], (self._sources, 1))
        self._at_listener = np.ones((self._sources, 1), bool)
        self._rotation: Real = np.eye(3)
        self._unplaced = np.ones(self._sources, bool)
        # The step under way: where it ends, its filters, and their weights in the frames left.
        self._directions = self._world_directions.copy()
        self._glide = Glide(self._filters, self._filters.parts(self._directions))
        self._weights: Real = np.empty((1, 0), np.float32)

    @property
    def sample_rate(self) -> float:
        return self._sample_rate

    @property
    def latency_samples(self) -> int:
        """Added to the model's own delays: 0 at the model's rate, about 1 ms at any other."""
        return self._filters.latency_samples

    @property
    def tail_samples(self) -> int:
        """How long the output goes on after the input. Process this much silence to finish."""
        return self._filters.taps - 1

    def process(
        self,
        block: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        azimuth: ArrayLike | None = None,
        elevation: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
    ) -> Real:
        """float32 [frames, 2] from `block` [frames, sources], or [frames] for one source.

        The directions, one for all sources or one each, are given as for `HrtfModel`. They say
        where sources are at the end of the block; in the first block, from its start.
        `orientation` turns the head: a quaternion (x, y, z, w) or a rotation matrix, in the
        model's axes. What is left out stays as it was. A call that raises changes nothing.
        """
        signals = self._checked(block)
        goal = self._aim(direction, azimuth, elevation, orientation)
        if self._unplaced.any():
            self._place(goal)
        frames = signals.shape[1]
        stereo = np.empty((frames, 2), np.float32)
        done = min(frames, self._weights.shape[1])
        if done:
            stereo[:done] = self._convolve(signals[:, :done])
        for weights in self._steps(goal, frames - done, frames):
            self._weights, length = weights, weights.shape[1]
            stereo[done : done + length] = self._convolve(signals[:, done : done + length])
            done += length
        return stereo

    def reset(self, source: int | None = None) -> None:
        """Cut off one source's sound, or all. It then starts at its next direction at once."""
        if source is not None and not (
            isinstance(source, int | np.integer) and 0 <= source < self._sources
        ):
            raise ArgumentError(f"source must be from 0 to {self._sources - 1}, not {source!r}")
        rows = slice(None) if source is None else int(source)
        self._history[rows] = 0
        self._unplaced[rows] = True
        if self._unplaced.all():
            self._weights = self._weights[:, :0]

    def _checked(self, block: ArrayLike) -> Real:
        """[sources, frames]."""
        is_float32 = isinstance(block, np.ndarray) and block.dtype == np.float32
        samples = np.asarray(block) if is_float32 else real_array(block, "block")
        if samples.ndim == 1 and self._sources == 1:
            samples = samples[:, None]
        if samples.ndim != 2 or samples.shape[1] != self._sources:
            raise ArgumentError(
                f"block must have shape [frames, {self._sources}], a column for each source, "
                f"not {list(samples.shape)}"
            )
        if samples.size and not -_LOUDEST_SAMPLE < samples.min() <= samples.max() < _LOUDEST_SAMPLE:
            raise ArgumentError("the audio holds NaN, infinite or absurdly large samples")
        return samples.T

    def _aim(
        self,
        direction: ArrayLike | None,
        azimuth: ArrayLike | None,
        elevation: ArrayLike | None,
        orientation: ArrayLike | None,
    ) -> Real:
        """Keep what is given, and return the directions [S, 3] as seen from the head."""
        rotation = self._rotation if orientation is None else rotation_matrix(orientation)
        if not (direction is None and azimuth is None and elevation is None):
            vectors = unit_vectors(direction, azimuth, elevation, self._axes)
            if vectors.ndim == 2 and len(vectors) != self._sources:
                raise ArgumentError(
                    f"there are {len(vectors)} directions for {self._sources} source(s); "
                    "give one for each, or one for all"
                )
            self._world_directions[:] = vectors
            self._at_listener[:] = direction is not None and ~np.any(direction, -1, keepdims=True)
        self._rotation = rotation
        front = AXES[self._axes][:, 0]
        return np.where(self._at_listener, front, self._world_directions @ rotation)

    def _place(self, goal: Real) -> None:
        rows = np.flatnonzero(self._unplaced)
        self._glide.place(rows, self._filters.parts(goal[rows]))
        self._directions[rows] = goal[rows]
        self._unplaced[:] = False

    def _steps(self, goal: Real, frames: int, block_frames: int) -> Iterator[Real]:
        """Begin, one by one, the steps that cover the next `frames` frames; yield their weights."""
        if frames == 0:
            return
        moving = np.flatnonzero((goal != self._directions).any(axis=1))
        missing = self._longest_step // 2 + 1 - frames
        if missing > 0 and (len(moving) or not self._glide.at_rest):
            # Too short to be smooth, so it runs on to the end of a later block of this size.
            frames += math.ceil(missing / block_frames) * block_frames
        count = math.ceil(frames / self._longest_step)
        edges = np.arange(count + 1) * frames // count
        lengths = (edges[1:] - edges[:-1]).tolist()
        if not len(moving):
            yield from (self._glide.step(length, moving, None) for length in lengths)
            return
        start, seconds = self._directions[moving], edges[1:] / self._sample_rate
        at_once = max(1, _DIRECTIONS_PER_QUERY // len(moving))
        for first in range(0, count, at_once):
            batch = slice(first, first + at_once)
            path = waypoints(start, goal[moving], seconds[batch], seconds[-1], self._axes)
            for length, parts in zip(lengths[batch], self._filters.parts(path), strict=True):
                yield self._glide.step(length, moving, parts)
        self._directions[moving] = path[-1]

    def _convolve(self, signals: Real) -> Real:
        """[frames, 2] for `signals` [S, frames] that lie within the step under way."""
        frames = signals.shape[1]
        self._history[:, :-frames] = self._history[:, frames:]
        self._history[:, -frames:] = signals
        outputs = self._filters.mix(self._history, self._glide.terms)[..., -frames:]
        weights, self._weights = self._weights[:, :frames], self._weights[:, frames:]
        return np.asarray((outputs * weights[:, None]).sum(axis=0).T)
