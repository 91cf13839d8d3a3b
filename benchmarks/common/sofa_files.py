"""Writing measurements as a plain SOFA file."""

from pathlib import Path

import numpy as np
import sofar

from hrtf_trainer.acoustics.directions import to_azimuth_elevation
from hrtf_trainer.measurements.responses import Measurements


def write_measurements(path: Path, head: Measurements) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    sofar.write_sofa(str(path), as_sofa(head))


def as_sofa(head: Measurements) -> sofar.Sofa:
    """Impulse responses with no separate delay, or else the separate frequencies."""
    if head.taps is None:
        sofa = sofar.Sofa("SimpleFreeFieldHRTF")
        sofa.Data_Real, sofa.Data_Imag = head.spectra.real, head.spectra.imag
        sofa.N = head.frequencies_hz
    else:
        sofa = sofar.Sofa("SimpleFreeFieldHRIR")
        sofa.Data_IR, sofa.Data_SamplingRate = head.impulse_responses(), head.sample_rate
    distances = np.full(len(head.directions), head.distance_metres or 1.0)
    sofa.SourcePosition = np.column_stack([*to_azimuth_elevation(head.directions), distances])
    sofa.GLOBAL_License, sofa.GLOBAL_Organization = head.source.licence, head.source.credit
    return sofa
