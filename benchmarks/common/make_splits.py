"""Write a data folder's splits/ from its hrtf/, and its paper/ from the authors' 40.mat."""

from pathlib import Path

import numpy as np
from scipy.io import loadmat

from benchmarks.common.sofa_files import write_measurements
from benchmarks.common.splits import data_parser, load, subject_file
from hrtf_trainer.acoustics.directions import from_azimuth_elevation, nearest, to_azimuth_elevation
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.measurements.responses import Measurements, Source

# Rows of the subjects' files, chosen once and listed so that the tables can be reproduced.
_PP40_HELD_OUT = """24 25 40 44 61 82 83 107 117 124 129 145 147 158 176 185 197 207 212 214 222 223
234 265 268 290 294 296 303 324 327 329 333 335 374 384 389 395 398 422 424 431 434 435"""
_P0001_HELD_OUT = """1 42 54 67 88 127 134 144 158 172 174 176 180 185 201 203 206 211 216 221 223
227 284 286 290 291 295 318 322 347 348 353 373 388 405 414 415 421 440 442 446 455 459 469 486 499
510 515 525 526 529 538 582 585 602 603 606 627 639 643 646 654 668 684 694 705 735 740 757 792"""
_PP40_EVEN = """0 7 11 14 18 24 29 33 38 40 46 52 56 58 60 66 68 75 77 81 92 100 102 105 116 119 123
126 132 146 149 157 165 167 171 175 179 181 183 188 191 195 198 202 204 206 209 213 216 218 220 223
226 228 230 232 235 239 247 251 255 257 260 263 265 267 270 272 277 280 286 289 310 319 328 331 334
337 340 343 348 350 352 359 384 389 392 394 396 399 401 404 408 411 416 420 423 426 429 439"""
_BAND_DEGREES = 56
# Azimuth and elevation.
_LAP_DIRECTIONS = {
    3: [(0, 0), (90, 0), (0, 90)],
    5: [(0, -45), (0, 0), (45, 0), (315, 0), (0, 45)],
    19: [*((around, up) for up in (-45, 0, 45) for around in range(0, 360, 60)), (0, 90)],
}


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--mat", type=Path, help="the authors' 40.mat")
    args = parser.parse_args()
    for subject in ("pp40", "P0001", "P0002", "P0003"):
        head = load(subject_file(args.data, subject))
        for kind, rows in known_rows(subject, head.directions).items():
            _write(args.data / "splits" / f"{subject}_{kind}.sofa", head.select(rows))
    if args.mat:
        for part, prefix in (("known", "train"), ("all", "total")):
            _write(args.data / "paper" / f"hutubs40_{part}.sofa", from_mat(args.mat, prefix))


def known_rows(subject: str, directions: Real) -> dict[str, Indices]:
    """For each of the subject's splits, the rows of its file that are known."""
    everything = np.arange(len(directions))
    if subject == "pp40":
        elevation = np.round(to_azimuth_elevation(directions)[1], 2)
        return {
            "dense": np.setdiff1d(everything, _rows(_PP40_HELD_OUT)),
            "even100": _rows(_PP40_EVEN),
            "band": everything[np.abs(elevation) <= _BAND_DEGREES],
        }
    splits = {f"lap{count}": lap_rows(directions, count) for count in (*_LAP_DIRECTIONS, 100)}
    if subject == "P0001":
        splits["dense"] = np.setdiff1d(everything, _rows(_P0001_HELD_OUT))
    return splits


def lap_rows(directions: Real, count: int) -> Indices:
    """The LAP challenge's 3, 5 or 19 directions on any grid, or its 100 on SONICOM's."""
    if count in _LAP_DIRECTIONS:
        angles = np.transpose(_LAP_DIRECTIONS[count])
        return nearest(directions, from_azimuth_elevation(*angles))[0]
    azimuth, elevation = np.round(to_azimuth_elevation(directions), 2)
    return np.sort(np.lexsort((elevation, azimuth % 360))[::8])


def from_mat(path: Path, prefix: str) -> Measurements:
    """The file holds the left ear; turned by 180° it stands for the unscored right."""
    arrays = loadmat(path)
    points = arrays[f"{prefix}_coor"][:, :3]
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    parts = arrays[f"{prefix}_hrtf"]  # frequency; real, imaginary; direction
    left = (parts[:, 0] + 1j * parts[:, 1]).T
    return Measurements(
        directions=directions,
        spectra=np.stack([left, left[nearest(directions, directions * [-1, -1, 1])[0]]], axis=1),
        frequencies_hz=arrays["freq_bins"][0].astype(float),
        distance_metres=float(np.linalg.norm(points[0])),
        source=Source(licence="CC BY 4.0", credit="HUTUBS, TU Berlin; as sampled by Ma et al."),
    )


def _rows(numbers: str) -> Indices:
    return np.array(numbers.split(), int)


def _write(path: Path, head: Measurements) -> None:
    if path.exists():
        print(f"kept {path}")
    else:
        write_measurements(path, head)
        print(f"wrote {path}: {len(head.directions)} directions")


if __name__ == "__main__":
    main()
