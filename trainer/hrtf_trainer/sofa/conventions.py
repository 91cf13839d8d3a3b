"""Which SOFA conventions are read, and how large a file may be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hrtf_trainer.measurements.responses import MOST_SAMPLES
from hrtf_trainer.sofa.container import SofaFile
from hrtf_trainer.sofa.findings import Unusable, quoted
from hrtf_trainer.sofa.harmonics import sampling_grid
from hrtf_trainer.sofa.receivers import ear_rows

# The variable that holds each convention's responses.
CONVENTIONS = {
    "SimpleFreeFieldHRIR": "Data.IR",
    "SimpleFreeFieldHRTF": "Data.Real",
    "SimpleFreeFieldTF": "Data.Real",
    "SimpleFreeFieldHRSOS": "Data.SOS",
    "SimpleFreeFieldSOS": "Data.SOS",
    "FreeFieldHRIR": "Data.IR",
    "FreeFieldHRTF": "Data.Real",
    "GeneralFIR": "Data.IR",
    "GeneralFIR-E": "Data.IR",
    "GeneralFIRE": "Data.IR",
    "GeneralTF": "Data.Real",
    "GeneralTF-E": "Data.Real",
    "GeneralSOS": "Data.SOS",
}
MOST_MEASUREMENTS = 250_000
MOST_TAPS = 65_536

_BEST_COMPRESSION = 1032  # deflate's
_SMALL_BYTES = 2**24
_CONTENTS = {
    "headphone": "headphone responses",
    "room": "room responses",
    "brir": "room responses",
    "directivity": "a source's directivity",
    "audio": "recorded audio",
}


@dataclass(frozen=True)
class Layout:
    """How a file stores its responses.

    Attributes:
        variable: the one that holds them.
        measurements, emitters, receivers, length: SOFA's M, E, R and N.
        ears: which receivers are the left and the right ear, from 0.
        harmonics: the emitters are spherical-harmonic coefficients, not sources.
    """

    convention: str
    variable: str
    measurements: int
    emitters: int
    receivers: int
    length: int
    ears: tuple[int, int]
    harmonics: bool

    @property
    def directions(self) -> int:
        """Of each measurement: its emitters, or the points at which its harmonics are sampled."""
        return len(sampling_grid(self.emitters)) if self.harmonics else self.emitters

    @property
    def rows(self) -> int:
        return self.measurements * self.directions

    @property
    def axes(self) -> dict[str, int]:
        return {"M": self.measurements, "E": self.emitters, "R": self.receivers, "N": self.length}


def layout_of(file: SofaFile, receivers: Sequence[int] | None = None) -> Layout:
    """Judged from attributes and dimensions alone. The convention's version does not matter.

    `receivers` are the left and the right ear, counted from 1.
    """
    convention = _convention(file)
    # Files get relabelled to please other programs, and what they hold is unambiguous.
    variable = next(
        filter(file.has, [CONVENTIONS[convention], *CONVENTIONS.values()]), CONVENTIONS[convention]
    )
    declared = file.dimensions(variable)
    sizes = dict(declared)
    if len(sizes) != len(declared) or set(sizes) | {"E"} != set("MRNE"):
        if len(declared) not in (3, 4):
            raise Unusable(
                f"has {variable} with {len(declared)} axes instead of measurements, receivers "
                "and samples; export it again from its source"
            )
        sizes = dict(zip("MRNE", (size for _, size in declared), strict=False))
    emitters = sizes.get("E", 1)
    _check_receivers(variable, sizes)
    if 0 in sizes.values():
        raise Unusable(f"holds no responses ({variable} is empty); export it again from its source")
    check_size(sizes["M"] * emitters, sizes["N"], sizes["R"])
    least_bytes = 4 * math.prod(sizes.values())
    if least_bytes > max(_SMALL_BYTES, _BEST_COMPRESSION * file.size_bytes):
        raise Unusable(
            f"declares {math.prod(sizes.values()):,} samples, past the limit of what its "
            f"{file.size_bytes:,} bytes can hold; export it again from its source"
        )
    layout = Layout(
        convention=convention,
        variable=variable,
        measurements=sizes["M"],
        emitters=emitters,
        receivers=sizes["R"],
        length=sizes["N"],
        ears=ear_rows(file, sizes["R"], receivers),
        harmonics=emitters > 1 and "harmonic" in file.text("Type", of="EmitterPosition").lower(),
    )
    if layout.harmonics:
        _check_harmonics(layout)
    return layout


def check_size(rows: int, taps: int, receivers: int = 2) -> None:
    """Refuse `rows` measurements that are past a limit."""
    for count, limit, what, remedy in (
        (rows, MOST_MEASUREMENTS, "measurements", "fewer directions"),
        (taps, MOST_TAPS, "taps or frequencies per response", "shorter responses"),
        (
            receivers * rows * taps,
            MOST_SAMPLES,
            "samples in all",
            "fewer directions or shorter responses",
        ),
    ):
        if count > limit:
            raise Unusable(
                f"has {count:,} {what}, and the limit is {limit:,}; save a copy with {remedy}"
            )


def _convention(file: SofaFile) -> str:
    stated = file.text("SOFAConventions")
    if not stated:
        raise Unusable(
            "is netCDF or HDF5 but not SOFA (it has no SOFAConventions attribute); "
            "give an HRTF set in SOFA format"
        )
    for name in CONVENTIONS:
        if name.lower() == stated.lower():
            return name
    contents = next((f" ({text})" for key, text in _CONTENTS.items() if key in stated.lower()), "")
    raise Unusable(
        f"has the convention {quoted(stated)}{contents}, which cannot be fitted; "
        f"give a free-field HRTF set in one of {', '.join(CONVENTIONS)}"
    )


def _check_receivers(variable: str, sizes: dict[str, int]) -> None:
    if sizes["R"] != 1:
        return
    found = "one receiver"
    if variable == "Data.SOS":
        found = f"filter sections for {found}"
    elif sizes["M"] * sizes.get("E", 1) == 1:
        found = "a single filter (one measurement, one receiver)"
    raise Unusable(
        f"holds {found}; give an HRTF set, which has two receivers (the ears) and many directions"
    )


def _check_harmonics(layout: Layout) -> None:
    if math.isqrt(layout.emitters) ** 2 != layout.emitters or layout.variable == "Data.SOS":
        raise Unusable(
            f"says that its {layout.emitters:,} emitters are spherical harmonics, which come as "
            "(order + 1)² responses or spectra; if they are directions, set EmitterPosition:Type "
            "to 'spherical' or 'cartesian'"
        )
    check_size(layout.rows, layout.length)
