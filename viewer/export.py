"""Writing frames to a GIF, an MP4 or a PNG, with no display."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pygame
from PIL import Image

from ..core.errors import InputError
from ..core.specs import STEP
from ..experiment.frames import Frame
from .painter import Painter

_GIF_PAUSE = 1000  # ms on the last picture before a GIF starts again
_PALETTE_SAMPLES = 6

Draw = Callable[[Frame], Image.Image]


def export(painter: Painter, frames: Sequence[Frame], target: Path, size: tuple[int, int], fps: float) -> None:
    """Play `frames` into `target` at the painter's speed. A file already there is replaced only on success."""
    writer = {".gif": _write_gif, ".mp4": _write_mp4, ".png": _write_png}.get(target.suffix.lower())
    if writer is None:
        raise InputError(f"--export: {target} must end in .gif, .mp4, .png or .rrd")
    surface = pygame.Surface(size, depth=32)

    def draw(frame: Frame) -> Image.Image:
        painter.draw(surface, frame)
        return Image.frombytes("RGB", size, pygame.image.tobytes(surface, "RGB"))

    stride = painter.controls.speed / (fps * STEP)
    steps = [*np.arange(0, len(frames) - 1 - 1e-6, stride).round().astype(int), len(frames) - 1]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder).resolve() / f"draft{target.suffix.lower()}"
            writer(draft, [frames[step] for step in steps], draw, fps)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"--export: cannot write {target}: {error.strerror or error}") from None


def _write_png(path: Path, frames: Sequence[Frame], draw: Draw, fps: float) -> None:
    draw(frames[0]).save(path)


def _write_gif(path: Path, frames: Sequence[Frame], draw: Draw, fps: float) -> None:
    # One palette and no dithering keep still parts of the picture identical, so that they are stored once.
    samples = [draw(frames[step]) for step in np.linspace(0, len(frames) - 1, _PALETTE_SAMPLES).astype(int)]
    palette = Image.fromarray(np.vstack([np.asarray(sample) for sample in samples])).quantize(
        255, Image.Quantize.MAXCOVERAGE, kmeans=1
    )
    pictures = (draw(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    starts = np.round(np.arange(len(frames)) * 100 / fps) * 10  # a GIF counts in hundredths of a second
    durations = [*np.diff(starts).astype(int).tolist(), _GIF_PAUSE]
    next(pictures).save(path, save_all=True, append_images=pictures, duration=durations, loop=0)


def _write_mp4(path: Path, frames: Sequence[Frame], draw: Draw, fps: float) -> None:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise InputError("--export: MP4 needs `pip install imageio-ffmpeg`; a .gif needs nothing more") from None
    film = imageio_ffmpeg.write_frames(str(path), draw(frames[0]).size, fps=fps, quality=7, macro_block_size=2)
    film.send(None)
    try:
        for frame in frames:
            film.send(draw(frame).tobytes())
    finally:
        film.close()
