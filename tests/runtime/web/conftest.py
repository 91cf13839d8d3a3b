"""The npm package, installed from `npm pack` and served to Chromium."""

import shutil
from itertools import count
from pathlib import Path

import pytest

from benchmarks.common.web_package import chromium, install, serving
from hrtf_export.packing.pack import pack_bytes
from support.models import model_of
from support.tools import need
from support.web import PATIENCE_MS

NAMES = (f"model{number}" for number in count())


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    need("npm", "chromium", "clang", "wasm-ld")
    project = install(tmp_path_factory.mktemp("web"))
    for script in ("scenes.js", "consumer.ts"):
        shutil.copy(Path(__file__).with_name(script), project)
    return project


@pytest.fixture(scope="module")
def browser(project):
    with chromium("--js-flags=--expose-gc") as browser:
        yield browser


@pytest.fixture(scope="module")
def url(project):
    with serving(project) as url:
        yield url


@pytest.fixture(scope="module")
def page(url, browser):
    page, faults = browser.new_page(), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(url)
    page.evaluate("async () => { window.scenes = await import('./scenes.js') }")
    yield page
    assert faults == []


@pytest.fixture
def serve(project):
    """Puts a model's bytes on the server, packed first if asked, and returns their address."""

    def serve(data, kind="onnx"):
        name = next(NAMES)
        (project / name).write_bytes(pack_bytes(data) if kind == "packed" else data)
        return name

    return serve


@pytest.fixture(scope="module")
def head(compact_fit):
    """The built-in head, as if measured at 3 m: the C renderer is exact within that."""
    return model_of(compact_fit.field, distance_metres=3)
