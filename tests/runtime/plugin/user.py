"""A user at the editor, which is open on this screen and at first shows an error."""

import os
import subprocess
import time

import numpy as np

ALARM = (255, 130, 115)


def xdotool(words, check=True):
    command = ["xdotool", *words.split()]
    return subprocess.run(
        command, check=check, timeout=60, stdout=subprocess.PIPE, text=True
    ).stdout


def wait_for(look, what):
    for _ in range(300):
        if found := look():
            return found
        time.sleep(0.2)
    raise SystemExit(f"waited in vain for {what}")


def find_editor():
    for window in xdotool("search --onlyvisible --name .*", check=False).split():
        if "640x400" in xdotool(f"getwindowgeometry {window}", check=False):
            return window
    return None


def shows_an_error(window):
    grab = f"ffmpeg -nostdin -f x11grab -window_id {window} -i {os.environ['DISPLAY']}"
    grab += " -frames:v 1 -pix_fmt rgb24 -f rawvideo -"
    shot = subprocess.run(grab.split(), check=True, capture_output=True).stdout
    pixels = np.frombuffer(shot, np.uint8).reshape(-1, 3).astype(int)
    return (np.abs(pixels - ALARM).max(axis=1) < 30).any()


def use_the_editor():
    window = wait_for(find_editor, "the editor")
    wait_for(lambda: shows_an_error(window), "the error")
    move = f"mousemove --window {window}"
    xdotool(f"{move} 36 264 click 1")  # on the map, to the left of the head
    xdotool(f"{move} 455 264 click 1 click 4")  # the middle of the gain, and a step up
    xdotool(f"{move} 80 30 click 1")
    chooser = xdotool("search --sync --onlyvisible --name ^Choose").strip()
    xdotool(f"windowfocus --sync {chooser} sleep 0.5 key Return")  # the folder's first file
    wait_for(lambda: not xdotool("search --name ^Choose", check=False), "the chooser to close")
    wait_for(lambda: not shows_an_error(window), "the error to go")


if __name__ == "__main__":
    use_the_editor()
