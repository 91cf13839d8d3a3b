"""The C library beside libmysofa: the same head, the same random directions, one thread.

python -m benchmarks.speed.c_library DATA
"""

import tempfile
from collections.abc import Mapping
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.common.sofa_files import write_measurements
from benchmarks.common.splits import Split, data_parser, head_split
from benchmarks.common.tables import header, numbers, row
from benchmarks.speed.c_library_contenders import Contender, build_timing
from hrtf_export.graph.onnx_file import export_onnx
from hrtf_export.packing.pack import pack_file
from hrtf_trainer.arrays import Real
from hrtf_trainer.fitting import fit
from hrtf_trainer.measurements.metrics import lsd_db
from hrtf_trainer.options import FitOptions

_RIVAL = "libmysofa"
_BATCH = 64
_BLOCK_FRAMES = 256
_DIRECTIONS_A_ROUND = 2048
_MODELS = {"compact": FitOptions(compact=True), "bank": FitOptions()}

# By contender, whether the output is spectra, and the batch size: seconds a direction.
Times = dict[tuple[str, bool, int], Real]


def files_of(split: Split, models: Path, folder: Path) -> dict[str, bytes]:
    """What each contender opens. A model that is not in `models` is fitted and left there."""
    sofa, packed = folder / "known.sofa", folder / "model.hrtf"
    write_measurements(sofa, split.known)
    files = {_RIVAL: sofa.read_bytes()}
    for name, options in _MODELS.items():
        model = models / f"{split.name}_{name}.onnx"
        if not model.exists():
            models.mkdir(parents=True, exist_ok=True)
            export_onnx(fit(split.known, options), model)
        for half in (False, True):
            pack_file(model, packed, half=half)
            files[name + ", half" * half] = packed.read_bytes()
    return files


def measure(contenders: Mapping[str, Contender], distance_metres: float, rounds: int) -> Times:
    """The contenders take turns, so that a change in the machine's speed meets them all."""
    rng = np.random.default_rng(0)
    cases = [
        (name, as_spectra, batch)
        for name, as_spectra, batch in product(contenders, (True, False), (1, _BATCH))
        if not (name == _RIVAL and as_spectra)
    ]
    times: dict[tuple[str, bool, int], list[Real]] = {case: [] for case in cases}
    for _ in range(rounds):
        points = rng.normal(size=(_BATCH + _DIRECTIONS_A_ROUND, 3))
        points *= distance_metres / np.linalg.norm(points, axis=1, keepdims=True)
        for name, as_spectra, batch in cases:
            seconds = contenders[name].seconds(points, batch, as_spectra=as_spectra)
            # The first directions refill the caches.
            times[name, as_spectra, batch].append(seconds[_BATCH // batch :] / batch)
    return {case: np.concatenate(parts) for case, parts in times.items()}


def print_speeds(times: Times, sample_rate: float) -> None:
    header(
        *("Model", "Output", "One: median, µs", "99.9 %, µs", "× libmysofa"),
        *(f"Of {_BATCH}: median, µs", "99.9 %, µs", "× libmysofa", "Sources a core"),
    )
    for name, as_spectra in dict.fromkeys(case[:2] for case in times):
        cells = [name, "spectrum" if as_spectra else "impulse response"]
        for batch in (1, _BATCH):
            median, tail = np.percentile(times[name, as_spectra, batch], [50, 99.9])
            ratio = median / np.median(times[_RIVAL, False, batch])
            cells += numbers([median * 1e6, tail * 1e6, ratio], 2)
        row(*cells, f"{_BLOCK_FRAMES / sample_rate / median:,.0f}")


def print_costs(contenders: Mapping[str, Contender], split: Split, distance_metres: float) -> None:
    header("Model", "File, kB", "Memory, kB", "Load, ms", "LSD, dB")
    truth = split.scored
    for name, contender in contenders.items():
        spectra = np.fft.rfft(contender.responses(truth.directions * distance_metres))
        row(
            name,
            *(f"{size / 1000:,.0f}" for size in (contender.file_bytes, contender.memory_bytes)),
            *numbers([contender.load_seconds * 1000]),
            *numbers([lsd_db(spectra, truth.spectra, truth.frequencies_hz)], 3),
        )


def main(arguments: list[str] | None = None) -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--split", default="pp40_dense", help="default: %(default)s")
    parser.add_argument("--models", type=Path, help="a folder that keeps the fits between runs")
    parser.add_argument("--rounds", type=int, default=50, help=f"of {_DIRECTIONS_A_ROUND} queries")
    parser.add_argument("--cflags", help="one instruction set, as --cflags='-mavx2 -mfma -mf16c'")
    args = parser.parse_args(arguments)
    split = head_split(args.data, args.split)
    rate, taps, distance = split.known.sample_rate, split.known.taps, split.known.distance_metres
    if rate is None or taps is None:
        raise SystemExit(f"{split.name} has no impulse responses, which libmysofa needs")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        library = build_timing(folder, args.cflags)
        files = files_of(split, args.models or folder, folder)
    contenders = {name: Contender(library, data, rate, taps) for name, data in files.items()}
    print(f"{split.name}: {taps} taps at {rate:g} Hz; {contenders['bank'].instruction_set}")
    print_speeds(measure(contenders, distance or 1, args.rounds), rate)
    print_costs(contenders, split, distance or 1)


if __name__ == "__main__":
    main()
