"""Which SOFA conventions are read, and how large a file may be."""

import math
from dataclasses import dataclass

from hrtf_trainer.measurements.responses import MOST_SAMPLES
from hrtf_trainer.sofa.container import SofaFile
from hrtf_trainer.sofa.findings import Unusable, quoted

# The variable that holds each convention's responses.
CONVENTIONS = {
    "SimpleFreeFieldHRIR": "Data.IR",
    "SimpleFreeFieldHRTF": "Data.Real",
    "SimpleFreeFieldTF": "Data.Real",
    "SimpleFreeFieldHRSOS": "Data.SOS",
    "FreeFieldHRIR": "Data.IR",
    "GeneralFIR": "Data.IR",
    "GeneralTF": "Data.Real",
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
        measurements, emitters, length: SOFA's M, E and N. There are two receivers.
    """

    convention: str
    variable: str
    measurements: int
    emitters: int
    length: int

    @property
    def rows(self) -> int:
        """Each emitter of each measurement is a direction."""
        return self.measurements * self.emitters

    @property
    def axes(self) -> dict[str, int]:
        return {"M": self.measurements, "E": self.emitters, "R": 2, "N": self.length}


def layout_of(file: SofaFile) -> Layout:
    """Judged from attributes and dimensions alone. The convention's version does not matter."""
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
    layout = Layout(convention, variable, sizes["M"], sizes.get("E", 1), sizes["N"])
    _check_receivers(layout, sizes["R"])
    if layout.rows == 0 or layout.length == 0:
        raise Unusable(f"holds no responses ({variable} is empty); export it again from its source")
    if layout.emitters > 1 and "harmonic" in file.text("Type", of="EmitterPosition").lower():
        raise Unusable(
            "holds spherical-harmonic coefficients, not responses at directions; "
            "sample it on a grid and save that as SimpleFreeFieldHRIR"
        )
    check_size(layout.rows, layout.length)
    least_bytes = 4 * math.prod(sizes.values())
    if least_bytes > max(_SMALL_BYTES, _BEST_COMPRESSION * file.size_bytes):
        raise Unusable(
            f"declares {math.prod(sizes.values()):,} samples, past the limit of what its "
            f"{file.size_bytes:,} bytes can hold; export it again from its source"
        )
    return layout


def check_size(rows: int, taps: int) -> None:
    """Refuse `rows` pairs of responses that are past a limit."""
    for count, limit, what, remedy in (
        (rows, MOST_MEASUREMENTS, "measurements", "fewer directions"),
        (taps, MOST_TAPS, "taps or frequencies per response", "shorter responses"),
        (2 * rows * taps, MOST_SAMPLES, "samples in all", "fewer directions or shorter responses"),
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


def _check_receivers(layout: Layout, receivers: int) -> None:
    if receivers == 2:
        return
    found = "one receiver" if receivers == 1 else f"{receivers:,} receivers"
    if layout.variable == "Data.SOS":
        found = f"filter sections for {found}"
    elif layout.rows == receivers == 1:
        found = "a single filter (one measurement, one receiver)"
    raise Unusable(
        f"holds {found}; give an HRTF set, which has two receivers (the ears) and many directions"
    )
