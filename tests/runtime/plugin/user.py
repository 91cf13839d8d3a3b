"""A user at the editor, which fills the screen's top left corner and at first shows an error."""

import os
import subprocess
import time

import numpy as np

ALARM = (255, 130, 115)


def xdotool(words):
    subprocess.run(["xdotool", *words.split()], check=True, timeout=60, stdout=subprocess.DEVNULL)


def wait_until(error_is_shown):
    grab = f"ffmpeg -nostdin -f x11grab -video_size 640x140 -i {os.environ['DISPLAY']}"
    grab += " -frames:v 1 -pix_fmt rgb24 -f rawvideo -"
    for _ in range(100):
        shot = subprocess.run(grab.split(), check=True, capture_output=True).stdout
        pixels = np.frombuffer(shot, np.uint8).reshape(-1, 3).astype(int)
        if (np.abs(pixels - ALARM).max(axis=1) < 30).any() == error_is_shown:
            return
        time.sleep(0.2)
    raise SystemExit(f"the error is {'not' if error_is_shown else 'still'} shown")


if __name__ == "__main__":
    wait_until(error_is_shown=True)
    xdotool("mousemove 36 264 click 1")  # on the map, to the left of the head
    xdotool("mousemove 455 264 click 1 click 4")  # the middle of the gain, and a step up
    xdotool("mousemove 80 30 click 1 search --sync --onlyvisible --name ^Choose")
    xdotool("mousemove 300 200 sleep 0.5 key Return")  # the folder's first file
    wait_until(error_is_shown=False)
