"""pedalboard_editor.py VST3 STATE: shows the editor to user.py, and saves what it then holds."""

import ctypes
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pedalboard
from user import use_the_editor

# pedalboard asks after a window manager, which the virtual screen lacks. Xlib would exit for that.
CARRY_ON = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(lambda *_: 0)

if __name__ == "__main__":
    ctypes.CDLL("libX11.so.6").XSetErrorHandler(CARRY_ON)
    plugin, is_done = pedalboard.load_plugin(sys.argv[1]), threading.Event()
    with ThreadPoolExecutor() as pool:
        user = pool.submit(use_the_editor)
        user.add_done_callback(lambda _: is_done.set())
        plugin.show_editor(is_done)
    user.result()
    plugin(np.zeros((2, 512), np.float32), 48000)
    Path(sys.argv[2]).write_bytes(plugin.raw_state)
