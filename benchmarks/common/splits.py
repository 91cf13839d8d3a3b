"""The data folder, and the splits into known and scored directions."""

import argparse
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hrtf_trainer.acoustics.directions import nearest
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.errors import HrtfWarning
from hrtf_trainer.measurements.conditioning import condition
from hrtf_trainer.measurements.metrics import e_db
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.sofa import read_sofa

_SAME_DEGREES = 0.01
_SEE_DOCS = "see docs/benchmarks.md"


@dataclass(frozen=True)
class Split:
    name: str
    known: Measurements
    scored: Measurements

    def at_bins(self, bins: list[int]) -> "Split":
        """The same directions at a few separate frequencies."""
        return Split(self.name, only_bins(self.known, bins), only_bins(self.scored, bins))

    def left_ear_e_db(self, estimate: Complex) -> Real:
        """[L]: E as the paper reports it."""
        return e_db(estimate[:, 0], self.scored.spectra[:, 0])


def data_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help=f"the data folder; {_SEE_DOCS}")
    return parser


def subject_file(data: Path, subject: str) -> Path:
    found = sorted((data / "hrtf").glob(f"{subject}_*.sofa"))
    if len(found) != 1:
        raise SystemExit(f"{data / 'hrtf'} needs exactly one {subject}_*.sofa; {_SEE_DOCS}")
    return found[0]


def load(path: Path) -> Measurements:
    if not path.is_file():
        raise SystemExit(f"{path} is missing; {_SEE_DOCS}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HrtfWarning)
        return condition(read_sofa(path))


def head_split(data: Path, name: str) -> Split:
    """`name` is SUBJECT_KIND. The LAP protocol scores every direction; the rest unseen ones."""
    subject, kind = name.split("_")
    known = load(data / "splits" / f"{name}.sofa")
    whole = load(subject_file(data, subject))
    return Split(name, known, whole if kind.startswith("lap") else unseen(whole, known))


def database_split(path: Path) -> Split:
    """A whole file, with a random tenth of its directions held out."""
    whole = load(path)
    rows = np.random.default_rng(0).permutation(len(whole.directions))
    scored, known = np.split(rows, [len(rows) // 10])
    return Split(path.stem, whole.select(np.sort(known)), whole.select(np.sort(scored)))


def paper_split(data: Path) -> Split:
    known, whole = (load(data / "paper" / f"hutubs40_{part}.sofa") for part in ("known", "all"))
    return Split("paper", known, unseen(whole, known))


def unseen(whole: Measurements, known: Measurements) -> Measurements:
    return whole.select(nearest(known.directions, whole.directions)[1] > _SAME_DEGREES)


def only_bins(head: Measurements, bins: list[int]) -> Measurements:
    spectra, frequencies = head.spectra[..., bins], head.frequencies_hz[bins]
    return replace(head, spectra=spectra, frequencies_hz=frequencies, sample_rate=None, taps=None)
