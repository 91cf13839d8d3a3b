"""Building and running the C and C++ programs."""

import subprocess

import numpy as np

from support.tools import need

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


def error_db(found, expected):
    """The largest difference, against the peak."""
    assert found.shape == expected.shape
    return 20 * np.log10(np.abs(found - expected).max() / np.abs(expected).max() + 1e-30)
