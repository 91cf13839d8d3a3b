"""The record, among a model's options, of what was done to its tone."""

import math
from typing import Any

import numpy as np

from hrtf_runtime import ModelError, ModelInfo
from hrtf_trainer.measurements.responses import Corrections

KEYS = ("equalize", "bass_crossover_hz", "tone_filter")
CORRECTED = "Corrected for headphones"


def recorded(corrections: Corrections) -> dict[str, Any]:
    """Empty for a model that is faithful to its file."""
    values = (corrections.equalize, corrections.bass_crossover_hz, corrections.filter or None)
    return {key: value for key, value in zip(KEYS, values, strict=True) if value is not None}


def corrections_of(info: ModelInfo) -> Corrections:
    """The reverse of `recorded`. Raises `ModelError` for a damaged record."""
    equalize, crossover_hz, rows = map(info.options.get, KEYS)
    try:
        table = np.array([] if rows is None else rows, float).reshape(-1, 3)
        crossover_hz = None if crossover_hz is None else float(crossover_hz)
        if not (np.isfinite(table).all() and 0 <= (crossover_hz or 0) < math.inf):
            raise ValueError("out of range")
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(
            "the model's metadata is damaged (its tone corrections in hrtf.options); "
            "export it again"
        ) from error
    return Corrections(
        equalize=None if equalize is None else str(equalize),
        bass_crossover_hz=crossover_hz,
        filter=tuple(map(tuple, table.tolist())),
    )


def in_words(corrections: Corrections) -> str:
    """Such as "diffuse-field equalised, bass replaced below 345 Hz"; empty if none was asked."""
    parts = [f"{corrections.equalize} equalised"] if corrections.equalize else []
    if (hz := corrections.bass_crossover_hz) is not None:
        parts.append(f"bass replaced below {hz:.0f} Hz" if hz else "bass found good and kept")
    return ", ".join(parts)


def notice(info: ModelInfo) -> str:
    """A sentence for a file that is made from the model; empty for a faithful one."""
    words = in_words(corrections_of(info))
    return words and f"{CORRECTED}: {words}."
