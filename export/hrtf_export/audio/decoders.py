"""Decoding one recording to its real end, whatever its header says.

libsndfile takes what it can be made to read whole. FFmpeg, through PyAV, takes the rest.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import soundfile

from hrtf_export.audio.cut_files import is_cut
from hrtf_export.audio.joined import MP3_HEADER, after_tag, is_mpeg
from hrtf_trainer.arrays import Real

if TYPE_CHECKING:
    import av

BLOCK_FRAMES = 16384
_UNKNOWN_FRAMES = 2**40  # and more, in a file that was written to a pipe
_SAMPLE_BYTES = {"PCM_S8": 1, "PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3}
_SAMPLE_BYTES |= {"PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_BYTE_ORDERS = dict.fromkeys(["WAV", "WAVEX", "RF64", "W64"], "LITTLE")
_BYTE_ORDERS |= dict.fromkeys(["AIFF", "AU", "CAF"], "BIG")
_TAGS = re.compile(rb"ID3|TAG|LYRICS")
_MOST_PADDING_BYTES = 4096
# No playlists, which would have FFmpeg open other files and addresses.
_CONTAINERS = "aac,ac3,aiff,ape,asf,au,avi,caf,eac3,flac,matroska,mov,mp3,mpegts,ogg,w64,wav,wv"
# FFmpeg reorders these codecs' channels, and libsndfile leaves them as they are stored.
_STORED_ORDERS = {
    "VORBIS": "FL FC FR SL SR BL BR BC LFE",
    "OPUS": "FL FC FR SL SR BL BR BC LFE",
    "ALAC": "FC FLC FRC FL FR SL SR BL BR BC LFE",
}
_FRONT_LAYOUTS = {1: ("FC",), 2: ("FL", "FR")}

Layout = tuple[str, ...]
"""FFmpeg's name for each channel; empty if the file does not say."""


class Chunk(NamedTuple):
    sample_rate: int
    samples: Real  # [frames, channels]
    layout: Layout


class Undecodable(Exception):
    """The decoder's reason."""


@dataclass(kw_only=True)
class Recording:
    """An open recording.

    Attributes:
        subtype: libsndfile's name for its samples; empty if it has none.
        layout: that of the first chunk.
        stated_frames: its length as far as that is known; 0 if not.
        exact: fewer than `stated_frames` means that some are missing.
        cut: the file shows in another way that its end is missing.
        chunks: may raise `Undecodable`.
        doubts: each follows the file's name in a warning. Complete once `chunks` has ended.
    """

    sample_rate: int
    channels: int
    subtype: str
    layout: Layout
    stated_frames: int
    exact: bool = True
    cut: bool = False
    chunks: Iterator[Chunk]
    doubts: list[str] = field(default_factory=list)


def open_recording(path: Path, scratch: Path, stack: ExitStack) -> Recording:
    """It is closed with `stack`. `scratch` is a folder to work in. Raises `Undecodable`."""
    with path.open("rb") as file:
        file.seek(tag_bytes := after_tag(file.read(10)))
        start = file.read(64)
    recording = _by_either(path, start, bool(tag_bytes), scratch, stack)
    return replace(recording, cut=is_cut(path, tag_bytes))


def _by_either(
    path: Path, start: bytes, tagged: bool, scratch: Path, stack: ExitStack
) -> Recording:
    # libsndfile would stop at a length that it guesses, or that the header states.
    if is_mpeg(start) or (tagged and start[:4] not in (b"RIFF", b"fLaC")):
        return _by_ffmpeg(path, start, stack)
    reason = None
    try:
        recording = _by_libsndfile(path, scratch, stack)
        if recording is not None:
            return recording
    # soundfile raises TypeError for a .raw file, whose rate it cannot know.
    except (soundfile.SoundFileError, TypeError) as error:
        reason = reason_of(error)
    try:
        return _by_ffmpeg(path, start, stack)
    except Undecodable as error:
        raise Undecodable(reason or str(error)) from error


def reason_of(error: Exception) -> str:
    text = getattr(error, "error_string", None) or getattr(error, "strerror", None) or error
    return str(text).rstrip(".")


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read, which fails where the length is unknown."""

    def seekable(self) -> bool:
        return False


def _by_libsndfile(path: Path, scratch: Path, stack: ExitStack) -> Recording | None:
    """None where it may not read to the end."""
    audio = stack.enter_context(_Stream(path))
    plain = audio.subtype in _SAMPLE_BYTES
    if audio.subtype.startswith("MPEG") or not (plain or audio.frames):
        return None
    if audio.format == "FLAC" and _frames_held(path) > audio.frames:
        return replace(_by_ffmpeg(path, b"", stack), subtype=audio.subtype)
    stated, doubts, layout = audio.frames, [], _stored_layout(path, audio)
    if plain and audio.format in _BYTE_ORDERS and (whole := _past_header(path, audio, scratch)):
        audio = stack.enter_context(whole)
        if stated:
            doubts.append(
                f"goes on after the {stated / audio.samplerate:.2f} s that its header states, as "
                "an unfinished recording does; all of it was used"
            )
    return Recording(
        sample_rate=audio.samplerate,
        channels=audio.channels,
        subtype=audio.subtype,
        layout=layout,
        stated_frames=audio.frames if audio.frames < _UNKNOWN_FRAMES else 0,
        chunks=_libsndfile_chunks(audio, layout),
        doubts=doubts,
    )


def _stored_layout(path: Path, audio: soundfile.SoundFile) -> Layout:
    """In libsndfile's order, but read by FFmpeg, which knows every format's way to state it."""
    if audio.channels in _FRONT_LAYOUTS:
        return _FRONT_LAYOUTS[audio.channels]
    names: Layout = ()
    with suppress(Undecodable), _ffmpeg_file(path) as file:
        if file.streams.audio and (codec := file.streams.audio[0].codec_context):
            names = _names(codec.layout)
    order = _STORED_ORDERS.get(audio.subtype.partition("_")[0], "").split()
    if order and set(names) <= set(order):
        names = tuple(sorted(names, key=order.index))
    return names if len(names) == audio.channels else ()


def _names(layout: "av.AudioLayout") -> Layout:
    names = tuple(channel.name for channel in layout.channels)
    if len(names) in _FRONT_LAYOUTS:
        return _FRONT_LAYOUTS[len(names)]
    return () if set(names) <= {"NONE", "UNK"} else names


def _past_header(path: Path, audio: soundfile.SoundFile, scratch: Path) -> _Stream | None:
    """All the samples, if more follow those that the header counts."""
    with path.open("rb", buffering=0) as file:
        with soundfile.SoundFile(file.fileno(), closefd=False):
            first = file.tell()  # it stops at the first sample
        end = first + audio.frames * audio.channels * _SAMPLE_BYTES[audio.subtype]
        left = path.stat().st_size - end
        file.seek(end)
        if left <= (_MOST_PADDING_BYTES if audio.frames else 0) or _is_metadata(
            file.read(16), left
        ):
            return None
        file.seek(first)
        with (bare := scratch / "samples").open("wb") as copy:
            shutil.copyfileobj(file, copy)
    order = _BYTE_ORDERS[audio.format] if audio.endian == "FILE" else audio.endian
    return _Stream(bare, "r", audio.samplerate, audio.channels, audio.subtype, order, "RAW")


def _is_metadata(start: bytes, size: int) -> bool:
    """Whether `size` bytes that begin so are a tag or a chunk: four letters and a length."""
    start = start.lstrip(b"\0")
    if _TAGS.match(start) or start.startswith(b"APETAGEX"):
        return True
    lengths = int.from_bytes(start[4:8], "little"), int.from_bytes(start[4:8], "big")
    wave64 = start[4:6] in (b"\xf3\xac", b"\x2f\x91")  # its names are GUIDs
    return bool(re.match(rb"[A-Za-z_(][ -~]{3}", start)) and (wave64 or min(lengths) <= size)


def _libsndfile_chunks(audio: soundfile.SoundFile, layout: Layout) -> Iterator[Chunk]:
    left = audio.frames  # past its end, a FLAC file's tag would count as damage
    try:
        while left and len(samples := audio.read(min(BLOCK_FRAMES, left), always_2d=True)):
            left -= len(samples)
            yield Chunk(audio.samplerate, samples, layout)
    except soundfile.SoundFileError as error:
        raise Undecodable(reason_of(error)) from error


def _ffmpeg_file(path: Path) -> "av.container.InputContainer":
    import av  # it is slow to load, and WAV files do without

    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file"}
    try:
        return av.open(f"file:{path}", container_options=options, metadata_errors="replace")
    except av.FFmpegError as error:
        raise Undecodable(reason_of(error)) from error


def _frames_held(path: Path) -> int:
    """Counted from the packets, without decoding them; 0 if that fails."""
    import av

    with suppress(Undecodable, av.FFmpegError), _ffmpeg_file(path) as file:
        return sum(packet.duration or 0 for packet in file.demux(audio=0))
    return 0


def _by_ffmpeg(path: Path, start: bytes, stack: ExitStack) -> Recording:
    file = stack.enter_context(_ffmpeg_file(path))
    if not file.streams.audio:
        raise Undecodable("it has no sound track")
    stream, doubts = file.streams.audio[0], list[str]()
    # Only a decoded frame tells the rate for certain.
    rest = _ffmpeg_chunks(file, doubts)
    if (first := next(rest, None)) is None:
        raise Undecodable("it holds no sound")
    seconds = float((stream.duration or 0) * (stream.time_base or 0))
    # Matroska states only the length of its longest track.
    lone_track = "matroska" in file.format.name and len(file.streams) == 1
    if lone_track:
        seconds = (file.duration or 0) / 1e6 - max(file.start_time or 0, 0) / 1e6
    return Recording(
        sample_rate=first.sample_rate,
        channels=first.samples.shape[1],
        layout=first.layout,
        subtype="",
        stated_frames=max(round(seconds * first.sample_rate), 0),
        exact=bool(MP3_HEADER.match(start)) or "mp4" in file.format.name or lone_track,
        chunks=chain([first], rest),
        doubts=doubts,
    )


def _ffmpeg_chunks(file: "av.container.InputContainer", doubts: list[str]) -> Iterator[Chunk]:
    import av

    skipped = 0
    try:
        for packet in file.demux(file.streams.audio[0]):
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                frames = []
                skipped += not _TAGS.search(bytes(packet))
            for frame in frames:
                yield Chunk(frame.sample_rate, _samples(frame), _names(frame.layout))
    except av.FFmpegError as error:
        raise Undecodable(reason_of(error)) from error
    if skipped:
        doubts.append(f"is damaged: {skipped:,} of its blocks cannot be decoded, and are left out")


def _samples(frame: "av.AudioFrame") -> Real:
    """[frames, channels], from -1 to 1."""
    values = frame.to_ndarray()
    samples = values.T if frame.format.is_planar else values.reshape(frame.samples, -1)
    if values.dtype.kind == "f":
        return samples.astype(float)
    return np.asarray(samples / 2.0 ** (8 * values.itemsize - 1) - (values.dtype.kind == "u"))
