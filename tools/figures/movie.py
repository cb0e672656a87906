"""Joins pictures into a GIF, or through ffmpeg into an MP4."""

from __future__ import annotations

import io
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from igfw import InputError

FRAMES_A_SECOND = 8


def check_movie(suffix: str) -> None:
    if suffix not in ("gif", "mp4"):
        raise InputError("an animation is written as a GIF or an MP4; name a file that ends in .gif or .mp4", "-o")
    if suffix == "mp4" and not shutil.which("ffmpeg"):
        raise InputError("an MP4 needs the program ffmpeg, which is not on the PATH. Install it, or write a .gif", "-o")


def movie(pictures: Iterable[bytes], suffix: str) -> bytes:
    """From PNG files of one size."""
    if suffix == "gif":
        from PIL import Image

        first, *rest = (Image.open(io.BytesIO(picture)).convert("RGB") for picture in pictures)
        first.save(
            buffer := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=1000 // FRAMES_A_SECOND, loop=0
        )
        return buffer.getvalue()
    with tempfile.TemporaryDirectory(prefix="igfw-") as folder:
        path = Path(folder, "movie.mp4")
        command = ["ffmpeg", "-loglevel", "error", "-f", "image2pipe", "-framerate", str(FRAMES_A_SECOND), "-i", "-"]
        # Common players take only this pixel format, which needs even sizes.
        command += ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p", str(path)]
        done = subprocess.run(command, input=b"".join(pictures), capture_output=True)
        if done.returncode:
            raise InputError(f"ffmpeg failed: {done.stderr.decode(errors='replace').strip()[-300:]}", "-o")
        return path.read_bytes()
