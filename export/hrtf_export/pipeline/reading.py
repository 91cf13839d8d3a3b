"""A SOFA file, read as a request says."""

from dataclasses import asdict
from pathlib import Path

from hrtf_export.options import ReadingOptions
from hrtf_trainer.measurements.responses import Measurements


def read_head(path: Path, options: ReadingOptions) -> Measurements:
    # Imported here, so that `hrtf info` on a model does not wait for the SOFA libraries.
    from hrtf_trainer.sofa import read_sofa

    return read_sofa(path, **asdict(options))
