"""What the stored numbers of a TIFF picture show, by its colour model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import ContentError
from .picture import Picture

# Red, green and blue from the brightness and two differences, by ITU-R 601. JPEG's codec does this.
_FROM_YCBCR = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]], np.float32)


def tiff_picture(series: Any) -> Picture:
    """Return the one picture in a series of tifffile's."""
    from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

    page, indices = series.keyframe, None
    stored = np.atleast_3d(series.asarray().reshape(page.shape))
    stored = np.moveaxis(stored, 0, -1) if page.axes == "SYX" else stored
    if stored.dtype.kind not in "bu" or stored.itemsize > 2:
        raise ContentError(f"its colours are of the type {stored.dtype}")
    floats: NDArray = stored.astype(np.float32)
    full = 255 if stored.itemsize == 1 else 65535
    # Up to 8 bits are shown on a scale to 255, and more keep their numbers.
    floats *= max(255 / (2 ** np.max(page.bitspersample).item() - 1), 1)
    count = floats.shape[-1] - len(page.extrasamples)
    colours, model = floats[..., :count], page.photometric
    is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG)
    if model == PHOTOMETRIC.PALETTE:
        indices = stored[..., 0]
        # The standard's palette has 16 bits, but some programs fill in only the lower 8.
        colours = (page.colormap >> 8 * int(page.colormap.max() > 255)).T[indices.astype(int)]
    elif model == PHOTOMETRIC.MINISWHITE:
        colours = full - colours
    elif model == PHOTOMETRIC.SEPARATED and count == 4:
        colours = (full - colours[..., :3]) * (1 - colours[..., 3:] / full)
    elif model == PHOTOMETRIC.YCBCR and not is_jpeg:
        colours = np.clip((colours - [0, (full + 1) / 2, (full + 1) / 2]) @ _FROM_YCBCR, 0, full)
    elif model == PHOTOMETRIC.CIELAB:
        colours = colours[..., :1]
    if colours.shape[-1] not in (1, 3):
        raise ContentError(f"it has {count} colours in the model {model!r}")
    if page.extrasamples and page.extrasamples[0] != EXTRASAMPLE.UNSPECIFIED:
        alpha = floats[..., count : count + 1]
        if page.extrasamples[0] == EXTRASAMPLE.ASSOCALPHA:
            colours = np.minimum(colours * full / np.maximum(alpha, 1), full)
        colours = np.dstack([colours, alpha])
    channels = np.round(colours).astype(np.min_scalar_type(full))
    picture = Picture(channels, indices, page.resolution, is_jpeg)
    return picture.turned(page.tags.valueof("Orientation"))
