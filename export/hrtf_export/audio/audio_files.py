"""Reading any audio file as a stream of mono blocks, and opening a stereo one to match."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from hrtf_export.atomic import PathLike
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, InputError, OutputError

BLOCK_FRAMES = 16384
# What a file that was written to a pipe gives as its frames, and as its bytes.
_UNKNOWN_FRAMES = 2**63 - 1
_UNKNOWN_BYTES = 2**31 - 2**16
_MOST_RIFF_BYTES = 2**32 - 2**16
_PRECISE_SUBTYPES = ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
_SUFFIX_FORMATS = {"AIF": "AIFF", "OGA": "OGG"}


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read, which makes an MP3 click and fails in a piped FLAC."""

    def seekable(self) -> bool:
        return False


def open_input(path: PathLike) -> soundfile.SoundFile:
    try:
        if Path(path).is_dir() or not Path(path).exists():
            raise InputError(f"cannot read {path}: there is no such file; check the path")
        return _Stream(path)
    # soundfile raises TypeError for a .raw file, whose rate it cannot know.
    except (soundfile.SoundFileError, TypeError) as error:
        raise InputError(
            f"cannot read {path} as audio ({_reason(error)}); use WAV, FLAC, AIFF, Ogg or MP3"
        ) from error


def stated_frames(audio: soundfile.SoundFile) -> int:
    """0 if the file does not say."""
    return 0 if audio.frames == _UNKNOWN_FRAMES else int(audio.frames)


def mono_blocks(audio: soundfile.SoundFile, frames: int) -> Iterator[Real]:
    """The mean of the channels, in blocks of `frames`."""
    channel_energy = mean_energy = 0.0
    done = 0
    while True:
        try:
            channels = audio.read(BLOCK_FRAMES // frames * frames, always_2d=True)
        except soundfile.SoundFileError as error:
            raise InputError(
                f"{audio.name} is damaged ({_reason(error)}); copy it again"
            ) from error
        if not len(channels):
            break
        if not np.isfinite(channels).all():
            raise InputError(f"{audio.name} holds NaN or infinite samples; repair it first")
        done += len(channels)
        mean = channels.mean(axis=1)
        channel_energy += float(np.square(channels).sum()) / audio.channels**2
        mean_energy += float(np.square(mean).sum())
        yield from np.split(mean, range(frames, len(mean), frames))
    if done == 0:
        raise InputError(f"{audio.name} holds no sound; choose another file")
    if _is_cut_short(audio, done):
        warnings.warn(
            f"{audio.name} ends after {done / audio.samplerate:.2f} s, earlier than its header "
            "says; it may have been cut short",
            HrtfWarning,
            stacklevel=4,
        )
    if mean_energy < channel_energy / 10:
        warnings.warn(
            f"the channels of {audio.name} cancel when mixed to mono; render one of them alone",
            HrtfWarning,
            stacklevel=4,
        )


def _is_cut_short(audio: soundfile.SoundFile, frames_read: int) -> bool:
    # libsndfile corrects the length of a WAV or AIFF file, and says so only in its log.
    sizes = re.search(r"(?:data|SSND) : (\d+) \(should be (\d+)\)", audio.extra_info)
    if sizes and int(sizes[2]) < int(sizes[1]) < _UNKNOWN_BYTES:
        return True
    # An MP3's length may be an estimate.
    return frames_read < 0.98 * stated_frames(audio)


def open_output(
    temporary: Path, target: PathLike, audio: soundfile.SoundFile, frames: int
) -> soundfile.SoundFile:
    """Stereo, in the format that the name says, with the input's sample type if that has it."""
    suffix = Path(target).suffix[1:].upper()
    kind = _SUFFIX_FORMATS.get(suffix, suffix)
    if kind not in soundfile.available_formats() or kind in ("RAW", "SD2"):
        raise OutputError(f"cannot tell the audio format of {target}; end it in .wav or .flac")
    wanted = [audio.subtype, "PCM_24"] if audio.subtype in _PRECISE_SUBTYPES else []
    subtype = next((name for name in wanted if soundfile.check_format(kind, name)), None)
    sample_bytes = {"PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}.get(subtype or "", 2)
    if frames * 2 * sample_bytes > _MOST_RIFF_BYTES:
        if kind == "AIFF":
            raise OutputError(f"{target} would pass AIFF's limit of 4 GB; use .wav or .flac")
        kind = "RF64" if kind == "WAV" else kind
    try:
        return soundfile.SoundFile(temporary, "w", audio.samplerate, 2, subtype, format=kind)
    except (soundfile.SoundFileError, ValueError, TypeError) as error:
        raise OutputError(
            f"cannot write {target} as stereo {kind} at {audio.samplerate} Hz "
            f"({_reason(error)}); use .wav"
        ) from error


def _reason(error: Exception) -> str:
    return str(getattr(error, "error_string", error)).rstrip(".")
