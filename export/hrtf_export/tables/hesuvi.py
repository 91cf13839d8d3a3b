"""A model sampled into HeSuVi's WAV file: both ears' responses to the loudspeakers of 7.1."""

import numpy as np
import soundfile

from hrtf_export.atomic import PathLike, atomic_path
from hrtf_export.loudspeakers import AZIMUTH_DEGREES
from hrtf_export.tables.provenance import provenance
from hrtf_export.tables.sampling import check_distances, responses_at
from hrtf_runtime import HrtfModel
from hrtf_runtime.contract import time_base
from hrtf_trainer.errors import InputError, OutputError

_CHANNELS = "FL-L FL-R SL-L SL-R BL-L BL-R FC-L FR-R FR-L SR-R SR-L BR-R BR-L FC-R"
_TAGS = {"Title": "title", "License": "copyright", "References": "artist", "Comment": "comment"}
_LONGEST_TAG_BYTES = 2000  # libsndfile reads no tag from a longer one on


def write_hesuvi(model: HrtfModel, path: PathLike, distance_metres: float | None = None) -> None:
    """32-bit floating point at the model's rate and level, with the licence and credit as tags."""
    check_distances([] if distance_metres is None else [distance_metres])
    rate, _ = time_base(model.info)
    if rate != round(rate):
        raise InputError(
            f"a WAV file cannot hold the model's rate of {rate:g} Hz; "
            "export it again with --sample-rate 48000"
        )
    speakers, ears = zip(*(channel.split("-") for channel in _CHANNELS.split()), strict=True)
    azimuths = np.array([AZIMUTH_DEGREES[speaker] for speaker in speakers], float)
    responses = responses_at(model, azimuths, 0 * azimuths, distance_metres)
    channels = [pair["LR".index(ear)] for pair, ear in zip(responses, ears, strict=True)]
    with atomic_path(path) as temporary:
        try:
            with soundfile.SoundFile(
                temporary, "w", round(rate), len(channels), "FLOAT", format="WAV"
            ) as file:
                for name, text in provenance(model.info).items():
                    if name in _TAGS:
                        setattr(file, _TAGS[name], _as_tag(text))
                file.write(np.transpose(channels))
        except soundfile.SoundFileError as error:
            raise OutputError(f"cannot write {path} ({error}); check the free space") from error


def _as_tag(text: str) -> str:
    data, mark = text.encode(errors="replace"), " [...]"
    if len(data) <= _LONGEST_TAG_BYTES:
        return data.decode()
    return data[: _LONGEST_TAG_BYTES - len(mark)].decode(errors="ignore") + mark
