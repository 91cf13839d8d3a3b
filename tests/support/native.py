"""Building and running the C and C++ programs."""

import os
import subprocess
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from hrtf_trainer.model.field import Networks
from support.models import random_field
from support.paths import FIXTURES, ROOT
from support.tools import need

LIBRARY, PROGRAMS = ROOT / "runtime" / "c", ROOT / "tests" / "runtime" / "c"
PACKED_FIXTURES = [FIXTURES / f"packed_v1_{layout}.hrtf" for layout in ("bank", "compact")]
SANITIZED = "-g -fsanitize=address,undefined -fno-sanitize-recover=all"


def run(*command, code=0, **settings):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, encoding="utf-8", timeout=600, **settings
    )
    assert done.returncode == code, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-6000:]}"
    return done


def build(source, folder, *targets, **variables):
    need("cmake", "make", "cc")
    run("cmake", "-S", source, "-B", folder, *(f"-D{key}={v}" for key, v in variables.items()))
    run("cmake", "--build", folder, "--target", *(targets or ["all"]))
    return folder


@contextmanager
def shared_folder(tmp_path_factory, name):
    """The same path in all test processes of this run, held by one at a time."""
    fcntl = pytest.importorskip("fcntl")
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with (base / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield base / name


def shared_library(tmp_path_factory):
    """The default build, made once for all test processes."""
    with shared_folder(tmp_path_factory, "libhrtf") as folder:
        return build(LIBRARY, folder, BUILD_SHARED_LIBS="ON") / "libhrtf.so"


def sequences(*command, **settings):
    """The instruction set and the sound of tests/runtime/c/sequences.c, for both layouts."""
    texts = [run(*command, path, 7, "print", **settings).stdout for path in PACKED_FIXTURES]
    sounds = [np.array(text.split()[1:], float) for text in texts]
    return texts[0].split()[0], np.concatenate(sounds)


def expected_sequences(tmp_path_factory):
    """From the default build, whose sound test_c_renderer.py checks."""
    library, program = shared_library(tmp_path_factory), tmp_path_factory.mktemp("c") / "sequences"
    links = ["-I", LIBRARY / "include", library, f"-Wl,-rpath,{library.parent}", "-lm"]
    run("cc", PROGRAMS / "sequences.c", *links, "-o", program)
    return sequences(program)[1]


def pure_delay_field():
    """Flat to 14 kHz, with a head's delays: any change of a tone's level is the renderer's."""
    field = random_field(compact=True, taps=128, depth=1)
    trunk = field.bands[0]
    flat = np.zeros((2, 65, 2), np.float32)
    flat[..., 0] = 0.5 + 0.5 * np.cos(np.pi * np.clip((field.frequencies_hz - 14e3) / 10e3, 0, 1))
    envelope = Networks(
        (trunk.weights[0], 0 * trunk.weights[1]), (trunk.biases[0], flat.reshape(1, -1))
    )
    delay = Networks(
        (np.float32([[[0], [0.1], [0]]]), np.float32([[[-3.5e-3, 3.5e-3]]])),
        (np.float32([[0]]), np.float32([[8e-4, 8e-4]])),
    )
    return replace(field, bands=(envelope,), delay=delay)


def error_db(found, expected):
    """The largest difference, against the peak."""
    assert found.shape == expected.shape
    return 20 * np.log10(np.abs(found - expected).max() / np.abs(expected).max() + 1e-30)
