"""Pictures in the PNG and JPEG formats."""

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._data import Region, Source
from ..._errors import CapacityError, InputError
from ..format import VOXEL_OPTIONS, Format, logged, reading
from ..picture import Picture, picture_region

_NAME = "a PNG or JPEG image"
_FORMATS = ["PNG", "JPEG"]


def read(source: Source, **options: Any) -> Region:
    """Read a PNG or a JPEG, whichever of the two suffixes it has."""
    return picture_region(source, _picture(source.path), **options)


def _picture(path: Path) -> Picture:
    import imagecodecs
    from PIL import ExifTags, Image

    # Pillow reports a broken chunk as a SyntaxError. libpng logs remarks on colour profiles.
    with (
        reading(path, _NAME, SyntaxError, imagecodecs.PngError),
        logged(logging.getLogger("imagecodecs"), logging.ERROR),
        warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning),
    ):
        try:
            # Decoding alone skips the checksums of the pixel data, and accepts a missing end.
            with Image.open(path, formats=_FORMATS) as image:
                image.verify()
        except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
            raise CapacityError(
                f"{path} has over {Image.MAX_IMAGE_PIXELS:,} pixels, which is the limit. Crop it, "
                "or scale it down."
            ) from error
        with Image.open(path, formats=_FORMATS) as image:
            is_png = image.format == "PNG"
            # The further frames of a camera's JPEG are previews.
            if is_png and getattr(image, "n_frames", 1) > 1:
                raise InputError(f"{path} is an animation. Save one frame on its own.")
            # Pillow would cut the colours of a PNG to 8 bits.
            if is_png:
                pixels = imagecodecs.png_decode(path.read_bytes())
            else:
                pixels = np.asarray(image.convert("L" if image.mode == "L" else "RGB"))
            indices = np.asarray(image) if image.mode in ("1", "P") else None
            resolution = image.info.get("dpi") or image.info.get("aspect") or (1, 1)
            orientation = image.getexif().get(ExifTags.Base.Orientation)
    return Picture(np.atleast_3d(pixels), indices, resolution, not is_png).turned(orientation)


FORMAT = Format(
    name=_NAME,
    suffixes=(".png", ".jpg", ".jpeg"),
    options=VOXEL_OPTIONS,
    read=read,
    labels=lambda path: _picture(path).labels(path),
)
