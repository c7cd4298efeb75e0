"""A folder of images."""

import re
from pathlib import Path

import numpy as np
from pydantic import Field

from manifold import Array, DataError, Dataset, Reader, SpecError, notice, require_memory
from manifold_readers.cells import listed
from manifold_readers.opening import reading

_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".pgm", ".ppm", ".webp")
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "PPM", "WEBP")


class ImageFolder(Reader):
    """Each image in a folder is a row of pixels from 0 to 1. Its subfolder is its label."""

    size: int | None = Field(default=None, ge=1, description="Scale every image to this many pixels a side.")
    colour: bool = Field(default=False, description="Keep red, green and blue, not just brightness.")

    def load(self) -> Dataset:
        if self.kind not in (None, "features"):
            raise SpecError(f"A folder of images holds features, not {self.kind}.", ("kind",))
        names = self._names()
        first = self._pixels(names[0])
        require_memory(
            8 * len(names) * first.size, f"The images in {self.path}", "Shrink them with `data.size`."
        )
        values = np.empty((len(names), first.size))
        for row, name in enumerate(names):
            pixels = self._pixels(name)
            if pixels.shape != first.shape:
                raise DataError(
                    f"{self.path / name} is {pixels.shape[1]} x {pixels.shape[0]} pixels, and {names[0]} is "
                    f"{first.shape[1]} x {first.shape[0]}. Scale them alike with `data.size`, such as 32."
                )
            values[row] = pixels.ravel()
        folders = np.array([name.parent.as_posix() for name in names], dtype=object)
        notice(
            f"{self.path}: {len(names):,} images of {first.shape[1]} x {first.shape[0]} pixels.", warn=False
        )
        return Dataset(
            values,
            ids=np.array([name.as_posix() for name in names], dtype=object),
            labels=folders if len(set(folders)) > 1 else None,
            image_shape=first.shape,
            origin=str(self.path),
        )

    def _names(self) -> list[Path]:
        """In natural order: 2 before 10."""
        found = [path.relative_to(self.path) for path in self.path.rglob("*") if path.is_file()]
        found = [name for name in found if not any(part.startswith(".") for part in name.parts)]
        found.sort(
            key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.as_posix()), name)
        )
        images = [name for name in found if name.suffix.lower() in _SUFFIXES]
        if not images:
            raise DataError(
                f"The folder {self.path} holds no images. Name a file, or for Parquet files set `data.format: parquet`."
            )
        if others := [str(name) for name in found if name.suffix.lower() not in _SUFFIXES]:
            notice(f"{self.path}: these are not read as images: {listed(others)}.")
        return images

    def _pixels(self, name: Path) -> Array:
        from PIL import Image, ImageOps

        with reading(self.path / name, "an image"), Image.open(self.path / name, formats=_FORMATS) as stored:
            image = ImageOps.exif_transpose(stored)
            white = 65535 if image.mode.startswith("I") else 1 if image.mode == "F" else 255
            if image.has_transparency_data and white == 255:
                image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
            image = image.convert("RGB" if self.colour and white == 255 else "F")
            if self.size:
                image = image.resize((self.size, self.size), Image.Resampling.BOX)
            pixels = np.asarray(image, dtype=np.float64) / white
        return np.dstack([pixels] * 3) if self.colour and pixels.ndim == 2 else pixels
