"""The web package beside PannerNode's HRTF mode, in Chromium's processor time.

python -m benchmarks.speed.web compact.onnx bank.onnx

Each model is played packed and as it is. It needs npm and Chromium.
"""

import argparse
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

from benchmarks.common.tables import header, numbers, row
from benchmarks.common.web_package import chromium, install, serving
from hrtf_export.packing.pack import pack_bytes
from hrtf_runtime import HrtfModel
from hrtf_runtime.contract import AXES
from hrtf_trainer.acoustics.directions import even_directions

_RIVAL = "PannerNode"
_DEFAULT_CAPACITY = 64
# Sources, and their turns a second.
_SCENES = ((1, 0.5), (8, 0.5), (32, 0.5), (128, 0.5), (32, 0.0), (128, 0.0))


class Session:
    """A page with web_scene.js, and the processor time of all of its threads."""

    def __init__(self, browser: Browser, url: str) -> None:
        self.page = browser.new_page()
        self.page.goto(url)
        self.page.evaluate("async () => { window.scene = await import('./web_scene.js') }")
        self._system = browser.new_browser_cdp_session()

    def seconds_of(self, work: Callable[[], object]) -> float:
        before = self._seconds()
        work()
        return self._seconds() - before

    def load_seconds(self, name: str) -> float:
        return self.seconds_of(lambda: self.page.evaluate("name => scene.load(name)", name))

    def core_share(self, name: str, sources: int, turns: float, seconds: int) -> float:
        scene = {"name": name, "sources": sources, "turnsPerSecond": turns, "seconds": seconds}
        scene["capacity"] = max(sources, _DEFAULT_CAPACITY)
        self.page.evaluate("async it => { window.render = await scene.prepare(it) }", scene)
        return self.seconds_of(self._render) / seconds

    def _render(self) -> None:
        if not self.page.evaluate("render()") > 0:
            raise RuntimeError("the scene is silent")

    def _seconds(self) -> float:
        processes = self._system.send("SystemInfo.getProcessInfo")["processInfo"]
        return float(sum(each["cpuTime"] for each in processes if each["type"] == "renderer"))


def _errors_db(session: Session, name: str, model: HrtfModel) -> list[float]:
    """Against the Python runtime from 100 Hz to 16 kHz: the median direction, and the worst."""
    directions = even_directions(1000)
    positions = 2 * directions @ AXES["godot"].T
    pairs = session.page.evaluate("it => scene.spectraAt(...it)", [name, positions.tolist()])
    hertz = np.array(model.info.frequencies_hz)
    band = (hertz >= 100) & (hertz <= 16000)
    ours = np.array(pairs).view(complex)[..., band]
    truth = model.hrtf(directions @ AXES[model.info.axes].T, distance=2)[..., band]
    ratios = (np.abs(ours - truth) ** 2).sum((1, 2)) / (np.abs(truth) ** 2).sum((1, 2))
    return list(10 * np.log10(np.percentile(ratios, [50, 100])))


def _report(session: Session, models: dict[str, Path], seconds: int, repeats: int) -> None:
    header("Model", "Loading, CPU seconds", "Median error, dB", "Worst error, dB")
    for name, path in models.items():
        loading = numbers([session.load_seconds(name)], 2)
        row(name, *loading, *numbers(_errors_db(session, name, HrtfModel(path)), 0))
    names = [_RIVAL, *models]
    header("% of a core (× PannerNode)", *names)
    for sources, turns in _SCENES:
        # The clock ticks every 10 ms, so a light scene plays for longer.
        length = seconds * max(1, 32 // sources // 4)
        runs = [
            [session.core_share(n, sources, turns, length) for n in names] for _ in range(repeats)
        ]
        rival, *ours = 100 * np.median(runs, axis=0)
        cells = (f"{share:.1f} ({share / rival:.2f})" for share in ours)
        row(f"{sources} {'moving' if turns else 'still'}", f"{rival:.1f}", *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--seconds", type=int, default=4, help="of audio in each run")
    parser.add_argument("--repeats", type=int, default=3, help="runs, of which the median counts")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        project, models = install(Path(folder)), {}
        shutil.copy(Path(__file__).with_name("web_scene.js"), project)
        for path in arguments.models:
            data = path.read_bytes()
            for suffix, content in ((".hrtf", pack_bytes(data)), (".onnx", data)):
                (project / (path.stem + suffix)).write_bytes(content)
                models[path.stem + suffix] = path
        with serving(project) as url, chromium() as browser:
            _report(Session(browser, url), models, arguments.seconds, arguments.repeats)


if __name__ == "__main__":
    main()
