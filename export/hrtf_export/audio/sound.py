"""Reading any sound file, to its end, as a stream of blocks at one rate."""

import shutil
import tempfile
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from hrtf_export.atomic import PathLike
from hrtf_export.audio.decoders import Chunk, Layout, Recording, Undecodable, open_recording
from hrtf_export.audio.joined import recordings
from hrtf_export.audio.speakers import Speakers
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, InputError

_COPY_BYTES = 2**20
# A stated length may include an encoder's padding.
_PADDING_SECONDS = 0.1


@dataclass(frozen=True, kw_only=True)
class Sound:
    """An open sound file. Of recordings that were joined, the first sets the rate and the type.

    Attributes:
        subtype: libsndfile's name for its samples; empty if it has none.
        expected_frames: an estimate; 0 if there is none.
    """

    name: str
    sample_rate: int
    channels: int
    subtype: str
    layout: Layout
    expected_frames: int
    recordings: Iterator[Recording]


@contextmanager
def open_sound(path: PathLike) -> Iterator[Sound]:
    """Raises `InputError` for a file that is missing or holds no sound."""
    local = Path(path).absolute()
    if local.is_dir() or not local.exists():
        raise InputError(f"cannot read {path}: there is no such file; check the path")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        try:
            if not local.is_file():  # a pipe can be read only once
                with local.open("rb") as pipe, (local := scratch / "piped").open("wb") as copy:
                    shutil.copyfileobj(pipe, copy)
            spans = recordings(local)
            each = stack.enter_context(closing(_each_recording(local, spans, scratch)))
            first = next(each)
        except OSError as error:
            raise InputError(f"cannot read {path} ({error.strerror}); check its access") from error
        except Undecodable as error:
            raise InputError(
                f"cannot read {path} as audio ({error}); use WAV, FLAC, AIFF, Ogg, MP3 or M4A"
            ) from error
        yield Sound(
            name=str(path),
            sample_rate=first.sample_rate,
            channels=first.channels,
            subtype=first.subtype,
            layout=first.layout,
            expected_frames=first.stated_frames * spans[-1][1] // spans[0][1],
            recordings=chain([first], each),
        )


def _each_recording(
    path: Path, spans: list[tuple[int, int]], scratch: Path
) -> Generator[Recording, None, None]:
    for start, end in spans:
        part = path if len(spans) == 1 else scratch / "recording"
        if part != path:
            with path.open("rb") as file, part.open("wb") as copy:
                file.seek(start)
                for at in range(start, end, _COPY_BYTES):
                    copy.write(file.read(min(_COPY_BYTES, end - at)))
        with ExitStack() as stack:
            yield open_recording(part, scratch, stack)


def mono_blocks(sound: Sound, frames: int) -> Iterator[Real]:
    """The mean of the channels, in blocks of `frames` but for the last."""
    return (block[:, 0] for block in _blocks(_mixed(sound), sound.sample_rate, frames))


def speaker_blocks(sound: Sound, frames: int, speakers: Speakers) -> Iterator[Real]:
    """What each of the `speakers` plays, in blocks [frames, S] but for the last."""
    feeds = ((rate, speakers.feeds(samples, layout)) for rate, samples, layout in _checked(sound))
    return _blocks(feeds, sound.sample_rate, frames)


def _blocks(chunks: Iterable[tuple[int, Real]], sample_rate: int, frames: int) -> Iterator[Real]:
    waiting: list[Real] = []
    count = 0
    for rate, run in groupby(chunks, key=lambda chunk: chunk[0]):
        for samples in _resampled((samples for _, samples in run), rate, sample_rate):
            waiting.append(samples)
            count += len(samples)
            if count >= frames:
                *blocks, rest = np.split(np.concatenate(waiting), range(frames, count + 1, frames))
                yield from blocks
                waiting, count = [rest], len(rest)
    if count:
        yield np.concatenate(waiting)


def _mixed(sound: Sound) -> Iterator[tuple[int, Real]]:
    """Each a sample rate and samples [frames, 1]."""
    channel_energy = mean_energy = 0.0
    for rate, channels, _ in _checked(sound):
        mean = channels.mean(axis=1, keepdims=True)
        channel_energy += float(np.square(channels).sum()) / channels.shape[1] ** 2
        mean_energy += float(np.square(mean).sum())
        yield rate, mean
    if mean_energy < channel_energy / 10:
        doubt = "has channels that cancel when mixed to mono; render one of them alone"
        warnings.warn(f"{sound.name} {doubt}, or add --speakers", HrtfWarning, stacklevel=5)


def _checked(sound: Sound) -> Iterator[Chunk]:
    """The chunks of all its recordings. What is wrong with the file is said at its end."""
    seconds = 0.0
    doubts = []
    try:
        for recording in sound.recordings:
            stated = recording.stated_frames / recording.sample_rate
            expected = seconds + stated - min(_PADDING_SECONDS, 0.2 * stated)
            for chunk in recording.chunks:
                if not np.isfinite(chunk.samples).all():
                    raise InputError(f"{sound.name} holds NaN or infinite samples; repair it first")
                seconds += len(chunk.samples) / chunk.sample_rate
                yield chunk
            short = recording.cut or (recording.exact and seconds < expected)
            doubts += [_cut_short(seconds)] if short else recording.doubts
    except Undecodable as error:
        raise InputError(f"{sound.name} is damaged ({error}); copy it again") from error
    if seconds == 0:
        raise InputError(f"{sound.name} holds no sound; choose another file")
    for doubt in dict.fromkeys(doubts):
        warnings.warn(f"{sound.name} {doubt}", HrtfWarning, stacklevel=5)


def _cut_short(seconds: float) -> str:
    return f"ends after {seconds:.2f} s, earlier than its header says; it may have been cut short"


def _resampled(chunks: Iterable[Real], old_rate: int, rate: int) -> Iterator[Real]:
    if old_rate == rate:
        yield from chunks
        return
    import av  # it is slow to load, and few files change their rate

    resamplers: list[av.AudioResampler] = []  # one a column, so that none is taken for a layout

    def convert(resampler: av.AudioResampler, column: Real | None) -> Real:
        frame = None
        if column is not None:
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(column[None]), "dbl", "mono")
            frame.sample_rate = old_rate
        return np.concatenate([[], *(part.to_ndarray()[0] for part in resampler.resample(frame))])

    for samples in chunks:
        resamplers = resamplers or [av.AudioResampler("dbl", "mono", rate) for _ in samples.T]
        yield np.column_stack(list(map(convert, resamplers, samples.T)))
    yield np.column_stack([convert(resampler, None) for resampler in resamplers])
