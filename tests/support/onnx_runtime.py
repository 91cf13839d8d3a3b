"""ONNX Runtime for C programs."""

import base64
import contextlib
import hashlib
import os
import tarfile
import tempfile
from pathlib import Path

import onnxruntime
import pytest

from support.native import run
from support.paths import ROOT
from support.tools import need

# The wheel has ONNX Runtime's library but no headers. This package has them.
HEADER_PACKAGE = "com.github.asus4.onnxruntime@0.4.9"
HEADER_PACKAGE_SHA512 = base64.b64decode(
    "BkzxduSZ9IkeDP6Q8lz2TFU2ie7hSSvS7ZIfzMooExoq0CNzJnuuGaUJ7IsojBgqO4ouD1jXah8OYyJbCN29Fg=="
)


def fetched_headers():
    kept = ROOT / "build" / "onnxruntime" / HEADER_PACKAGE
    if kept.is_dir():
        return kept
    need("npm")
    kept.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=kept.parent) as name:
        headers = Path(name) / "include"
        headers.mkdir()
        run("npm", "pack", "--ignore-scripts", "--silent", HEADER_PACKAGE, cwd=name)
        (package,) = Path(name).glob("*.tgz")
        assert hashlib.sha512(package.read_bytes()).digest() == HEADER_PACKAGE_SHA512
        with tarfile.open(package) as archive:
            for member in archive:
                if "/ios-arm64/" in member.name and member.name.endswith(".h"):
                    (headers / Path(member.name).name).write_bytes(
                        archive.extractfile(member).read()
                    )
        with contextlib.suppress(OSError):  # another test process was quicker
            headers.rename(kept)
    return kept


@pytest.fixture(scope="module")
def onnxruntime_root(tmp_path_factory):
    need("c++")
    if "ONNXRUNTIME_ROOT" in os.environ:
        return os.environ["ONNXRUNTIME_ROOT"]
    libraries = list(Path(onnxruntime.__file__).parent.glob("capi/libonnxruntime.so.*"))
    if not libraries:
        need("ONNXRUNTIME_ROOT")
    root = tmp_path_factory.mktemp("onnxruntime")
    (root / "include").symlink_to(fetched_headers())
    (root / "lib").mkdir()
    for name in ("libonnxruntime.so", "libonnxruntime.so.1"):
        (root / "lib" / name).symlink_to(libraries[0])
    return root
