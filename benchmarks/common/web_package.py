"""The npm package as a user gets it: packed, installed in a new project, and open in Chromium."""

import json
import shutil
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, sync_playwright

_ROOT = Path(__file__).parents[2]
_PEERS = {
    "three": "build/three.module.js",
    "onnxruntime-web": "dist/ort.wasm.bundle.min.mjs",
}


def copy_sources(clone: Path, *folders: str) -> None:
    """These folders of the project, without what a fresh clone lacks."""
    made = shutil.ignore_patterns("node_modules", "dist", "build")
    for folder in ("runtime/c", "runtime/web", *folders):
        shutil.copytree(_ROOT / folder, clone / folder, ignore=made)


def npm(project: Path, *arguments: str) -> None:
    command = ["npm", "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error", *arguments]
    subprocess.run(command, cwd=project, check=True, stdout=subprocess.DEVNULL)


def install(folder: Path) -> Path:
    """Returns a new project with the package, the demo's versions of its peers, and a page."""
    copy_sources(folder / "hrtf-pinn")
    project = folder / "game"
    project.mkdir()
    (project / "package.json").write_text('{"type": "module"}')
    npm(project, "pack", "../hrtf-pinn/runtime/web")
    locked = json.loads((_ROOT / "examples/web/package-lock.json").read_text())["packages"]
    peers = [f"{name}@{locked[f'node_modules/{name}']['version']}" for name in _PEERS]
    npm(project, "install", "--ignore-scripts", *map(str, project.glob("*.tgz")), *peers)

    exports = json.loads((project / "node_modules/hrtf-web/package.json").read_text())["exports"]
    imports = {name: f"./node_modules/{name}/{file}" for name, file in _PEERS.items()}
    for name, entry in exports.items():
        imports[f"hrtf-web{name[1:]}"] = f"./node_modules/hrtf-web/{entry['default']}"
    import_map = f'<script type="importmap">{json.dumps({"imports": imports})}</script>'
    (project / "index.html").write_text(f"<!doctype html>{import_map}")
    return project


class _QuietFiles(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        pass


@contextmanager
def serving(folder: Path) -> Iterator[str]:
    """The folder's address on this machine."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_QuietFiles, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def chromium(*flags: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
