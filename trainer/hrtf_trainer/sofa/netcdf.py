"""Using the netCDF library safely: from any thread, and under any path."""

import os
import threading
from pathlib import Path

import netCDF4

# The library crashes if two threads are in it at once, even for different files.
NETCDF_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit a lock that nobody will release
    os.register_at_fork(
        before=NETCDF_LOCK.acquire,
        after_in_parent=NETCDF_LOCK.release,
        after_in_child=NETCDF_LOCK.release,
    )

OPENING_ERRORS = (OSError, RuntimeError, AttributeError, ValueError)


def open_dataset(path: Path) -> netCDF4.Dataset:
    """Open `path` to read. Hold `NETCDF_LOCK` until it is closed. Raises `OPENING_ERRORS`."""
    local = str(path.absolute())  # netCDF would take some relative names for addresses
    try:
        return netCDF4.Dataset(local)
    except OPENING_ERRORS:
        if local.isascii():
            raise
    # On some systems netCDF cannot open such a name, though Python can.
    return netCDF4.Dataset("in-memory.sofa", memory=path.read_bytes())
