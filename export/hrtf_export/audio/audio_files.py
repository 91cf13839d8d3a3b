"""Opening a stereo file to match a sound."""

from pathlib import Path

import numpy as np
import soundfile

from hrtf_export.atomic import PathLike
from hrtf_export.audio.decoders import reason_of
from hrtf_export.audio.sound import Sound
from hrtf_trainer.errors import OutputError

_HIGHEST_VORBIS_RATE = 200_000  # beyond it libsndfile opens the file, and crashes on closing it
_TRIAL_FRAMES = 4096
_MOST_RIFF_BYTES = 2**32 - 2**16
_PRECISE_SUBTYPES = ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
_SUFFIX_FORMATS = {"AIF": "AIFF", "OGA": "OGG"}


def check_output(temporary: Path, target: PathLike, audio: Sound) -> None:
    """Fail now, not after the work, if the format cannot hold this sound. Some say so only late."""
    try:
        with open_output(temporary, target, audio, audio.expected_frames) as trial:
            trial.write(np.zeros((_TRIAL_FRAMES, 2)))
        kept = soundfile.info(temporary).samplerate == audio.sample_rate
    except (soundfile.SoundFileError, AssertionError):
        kept = False
    if not kept:
        raise OutputError(
            f"cannot write {target} at {audio.sample_rate} Hz; use .wav, and check the free space"
        )


def open_output(
    temporary: Path, target: PathLike, audio: Sound, frames: int
) -> soundfile.SoundFile:
    """Stereo, in the format that the name says, with the input's sample type if that has it."""
    suffix = Path(target).suffix[1:].upper()
    kind = _SUFFIX_FORMATS.get(suffix, suffix)
    if kind not in soundfile.available_formats() or kind in ("RAW", "SD2"):
        raise OutputError(f"cannot tell the audio format of {target}; end it in .wav or .flac")
    if kind == "OGG" and audio.sample_rate > _HIGHEST_VORBIS_RATE:
        raise OutputError(
            f"cannot write {target} at {audio.sample_rate} Hz, since Ogg Vorbis stops at "
            f"{_HIGHEST_VORBIS_RATE}; use .wav or .flac"
        )
    wanted = [audio.subtype, "PCM_24"] if audio.subtype in _PRECISE_SUBTYPES else []
    subtype = next((name for name in wanted if soundfile.check_format(kind, name)), None)
    sample_bytes = {"PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}.get(subtype or "", 2)
    if frames * 2 * sample_bytes > _MOST_RIFF_BYTES:
        if kind == "AIFF":
            raise OutputError(f"{target} would pass AIFF's limit of 4 GB; use .wav or .flac")
        kind = "RF64" if kind == "WAV" else kind
    try:
        return soundfile.SoundFile(temporary, "w", audio.sample_rate, 2, subtype, format=kind)
    except (soundfile.SoundFileError, ValueError, TypeError) as error:
        raise OutputError(
            f"cannot write {target} as stereo {kind} at {audio.sample_rate} Hz "
            f"({reason_of(error)}); use .wav"
        ) from error
