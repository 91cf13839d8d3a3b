"""A prior as a NumPy archive that loads without pickle; docs/priors.md gives its layout."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from hrtf_trainer.errors import InputError
from hrtf_trainer.measurements.responses import Source
from hrtf_trainer.prior.population import Prior, Spread

FORMAT_VERSION = 1
_VERSION_KEY = "hrtf_prior_version"
_SPREADS = ("levels_db", "onsets_microseconds", "itd_microseconds")
_MOST_BYTES = 500_000_000  # unpacked; ten times what is ever written
_MAKE_ONE = "make one with `hrtf prior FOLDER -o prior.npz`"


def prior_bytes(prior: Prior) -> bytes:
    """Return the content of the file that `load_prior` reads. Nothing is written or raised.

    Example:
        >>> Path("prior.npz").write_bytes(prior_bytes(prior))
    """
    sources = json.dumps([asdict(source) for source in prior.sources]).encode()
    arrays: dict[str, Any] = {
        _VERSION_KEY: FORMAT_VERSION,
        "sources": np.frombuffer(sources, np.uint8),
        "directions": prior.directions,
        "frequencies_hz": prior.frequencies_hz,
    }
    for name in _SPREADS:
        spread = getattr(prior, name)
        arrays |= {f"{name}_mean": spread.mean, f"{name}_deviations": spread.deviations}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def load_prior(path: str | os.PathLike[str]) -> Prior:
    """Return the prior in a file from ``hrtf prior`` or `prior_bytes`.

    Raises:
        InputError: the file cannot be read, is no prior, is damaged, or has a later version.

    Example:
        >>> model = fit(measurements, prior=load_prior("prior.npz"))
    """
    try:
        with open(path, "rb") as file:
            if not zipfile.is_zipfile(file):
                raise InputError(f"{path} is not a prior, or is cut short; {_MAKE_ONE}")
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                if _VERSION_KEY not in archive:
                    raise InputError(f"{path} is another kind of archive than a prior; {_MAKE_ONE}")
                if (version := int(archive[_VERSION_KEY])) > FORMAT_VERSION:
                    raise InputError(
                        f"{path} has format version {version}, and this release reads up to "
                        f"{FORMAT_VERSION}; upgrade hrtf-pinn"
                    )
                if sum(entry.file_size for entry in archive.zip.infolist()) > _MOST_BYTES:
                    raise ValueError("it is far too large")
                return _prior(archive)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; {_MAKE_ONE}") from error
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged ({error}); {_MAKE_ONE}") from error


def _prior(archive: Mapping[str, Any]) -> Prior:
    directions, frequencies = archive["directions"], archive["frequencies_hz"]
    if directions.shape[1:] != (3,) or not np.allclose(np.linalg.norm(directions, axis=1), 1):
        raise ValueError("its directions are not unit vectors")
    if frequencies.ndim != 1 or len(frequencies) < 2 or not (np.diff(frequencies) > 0).all():
        raise ValueError("its frequencies do not ascend")
    spreads = {}
    for name, columns in zip(_SPREADS, (len(frequencies), 1, 1), strict=True):
        mean, deviations = archive[f"{name}_mean"], archive[f"{name}_deviations"]
        if not mean.shape == deviations.shape[1:] == (2 * len(directions), columns):
            raise ValueError(f"{name} has the wrong shape")
        if not (deviations.size and np.isfinite(mean).all() and np.isfinite(deviations).all()):
            raise ValueError(f"{name} is empty or not finite")
        spreads[name] = Spread(mean, deviations)
    entries = json.loads(archive["sources"].tobytes())
    return Prior(
        sources=tuple(Source(**{key: str(entry[key]) for key in entry}) for entry in entries),
        directions=directions,
        frequencies_hz=frequencies,
        **spreads,
    )
