"""Time and memory of a fit, its rate beside a plain loop, and how they scale. Unix only."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import torch

from benchmarks.common.splits import data_parser, load, subject_file
from benchmarks.common.tables import header, row
from hrtf_runtime import HrtfModel
from hrtf_trainer import FitOptions, Measurements
from hrtf_trainer.methods.default import task_for
from hrtf_trainer.training.devices import default_threads
from hrtf_trainer.training.loop import train
from hrtf_trainer.training.recipe import default_recipe

_COMMAND = "import sys; from hrtf_export.cli import export_main; sys.exit(export_main())"
_SCALED_FIT = """
import sys
from hrtf_trainer import FitOptions, demo_head, fit
from hrtf_trainer.acoustics.directions import even_directions
count, taps = map(int, sys.argv[1:])
fit(demo_head(even_directions(count), sample_rate=44100, taps=taps), FitOptions(quality="quick"))
"""
_RUNS = [[], ["--quality", "quick"], ["--quality", "best"], ["--compact"]]
_SIZES = [(440, 256), (4400, 256), (44000, 256), (440, 1024)]
_PLAIN_STEPS, _BATCHED_STEPS = 400, 200


def _measured(*arguments: object) -> tuple[str, str, str]:
    """The seconds, the CPU seconds and the peak megabytes of a whole Python process."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit("the fit failed")
    unit = 1 if sys.platform == "darwin" else 1024
    seconds, busy = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    return f"{seconds:.0f}", f"{busy:.0f}", f"{usage.ru_maxrss * unit / 1e6:,.0f}"


def _commands_table(source: Path) -> None:
    header("`hrtf-export`", "Seconds", "CPU seconds", "Peak MB", "Fit LSD, dB", "Fit ITD, µs")
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.onnx"
        for flags in _RUNS:
            cost = _measured(_COMMAND, source, "-o", model, "--quiet", "--device", "cpu", *flags)
            scores = HrtfModel(model).info.fit_scores
            assert scores is not None
            errors = f"{scores['lsd_db']:.2f}", f"{scores['itd_microseconds']:.0f}"
            row(f"`{' '.join(flags)}`" if flags else "default", *cost, *errors)


def _plain_rate(batch: int, physics_every: int) -> float:
    """Steps a second of one 3-16-16-16-1 network with Adam and autograd's Laplacian."""
    layers = [torch.nn.Linear(a, b) for a, b in pairwise((3, 16, 16, 16, 1))]
    network = torch.nn.Sequential(*[m for layer in layers for m in (layer, torch.nn.Tanh())][:-1])
    optimiser = torch.optim.Adam(network.parameters())
    points, targets = torch.randn(batch, 3), torch.randn(batch, 1)

    def step(with_physics: bool) -> None:
        loss = torch.mean((network(points) - targets) ** 2)
        if with_physics:
            places = torch.randn(16, 3, requires_grad=True)
            values = network(places)
            (slopes,) = torch.autograd.grad(values.sum(), places, create_graph=True)
            laplacian = sum(
                torch.autograd.grad(slopes[:, axis].sum(), places, create_graph=True)[0][:, axis]
                for axis in range(3)
            )
            loss = loss + 1e-3 * torch.mean((laplacian / 100 + values[:, 0]) ** 2)
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        optimiser.step()

    step(True)
    began = time.perf_counter()
    for index in range(_PLAIN_STEPS):
        step(index % physics_every == 0)
    return _PLAIN_STEPS / (time.perf_counter() - began)


def _rates_table(head: Measurements) -> None:
    recipe = default_recipe(FitOptions(steps=_BATCHED_STEPS), head)
    task, began = task_for(head, recipe), time.perf_counter()
    done: list[int] = []  # in bins times steps
    train(task, 0, torch.device("cpu"), default_threads(), lambda units, _: done.append(units))
    ours = 8 * done[-1] / (time.perf_counter() - began)
    header("Training", "Network-steps a second", "hrtf-pinn is faster by")
    row("hrtf-pinn", f"{ours:,.0f}", "")
    for label, every in (("in every step", 1), ("in every sixteenth, as ours", 16)):
        rates = []
        for threads in (1, default_threads()):  # whichever suits it better
            torch.set_num_threads(threads)
            rates.append(_plain_rate(recipe.batch, every))
        row(f"Plain loop, Laplacian {label}", f"{max(rates):,.0f}", f"{ours / max(rates):.0f} ×")


def _scaling_table() -> None:
    header("Directions", "Bins", "Seconds", "CPU seconds", "Peak MB")
    for count, taps in _SIZES:
        row(f"{count:,}", str(taps // 2 + 1), *_measured(_SCALED_FIT, count, taps))


def main() -> None:
    source = subject_file(data_parser(__doc__).parse_args().data, "pp40")
    # A child's peak memory starts from this process's, so the children go first.
    _commands_table(source)
    _scaling_table()
    _rates_table(load(source))


if __name__ == "__main__":
    main()
