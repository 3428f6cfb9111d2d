import numpy as np
import pytest
from PIL import ExifTags, Image

import jaxhodge as jh
from jaxhodge._io import stored_labels

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

# A letter P, which no turn or reflection maps to itself.
MASK = np.zeros((20, 16), bool)
MASK[2:17, 3:6] = MASK[2:10, 3:13] = True
MASK[4:8, 6:10] = False


def paint(shape, background, dtype=np.uint8):
    return Image.fromarray(np.where(MASK[..., None], shape, background).astype(dtype).squeeze())


def with_transparent_colour(image, colour):
    image.info["transparency"] = colour
    return image


@pytest.mark.parametrize(
    ("image", "assumed"),
    [
        (paint(0, 255), "dark shape"),
        (paint(255, 0), "light shape"),
        (paint(1, 0), "light shape"),
        (paint(True, False, bool), "light shape"),
        (paint(1000, 60000, np.uint16), "dark shape"),
        (paint((200, 30, 30), (250, 250, 240)), "dark shape"),
        (paint((200, 30, 30), (250, 250, 240)).quantize(2), "dark shape"),
        (paint((0, 0, 0, 255), (255, 255, 255, 255)), "dark shape"),
        (paint((0, 0, 0, 255), (0, 0, 0, 0)), "alpha"),
        (paint((255, 90), (255, 0)), "alpha"),
        (with_transparent_colour(paint(9, 7), 7), "alpha"),
    ],
)
def test_every_drawing_gives_the_same_shape(tmp_path, is_inside, image, assumed):
    image.save(tmp_path / "p.png")
    region = jh.load(tmp_path / "p.png")
    assert assumed in region.notes[0]
    assert (region.betti, region.volume, region.units) == ((1, 1, 0), MASK.sum(), "pixel")
    rows, columns = np.indices(MASK.shape).reshape(2, -1)
    centres = np.column_stack([columns + 0.5, len(MASK) - rows - 0.5])
    np.testing.assert_array_equal(is_inside(region, centres), MASK.ravel())


def test_transparent_corner_is_background(tmp_path):
    image = paint((0, 255), (255, 255))
    image.putpixel((0, 0), (0, 0))
    image.save(tmp_path / "p.png")
    assert jh.load(tmp_path / "p.png").volume == MASK.sum()


def test_grey_places_the_boundary_within_a_pixel(tmp_path, is_inside):
    radius = 12.3
    fine = np.hypot(*(np.indices((512, 512)) + 0.5 - 256)) / 16 < radius
    Image.fromarray(np.uint8(255 * fine)).reduce(16).save(tmp_path / "disk.png")
    region = jh.load(tmp_path / "disk.png")
    angles = np.linspace(0, 2 * np.pi, 50)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    assert is_inside(region, 16 + (radius - 0.2) * directions).all()
    assert not is_inside(region, 16 + (radius + 0.2) * directions).any()
    assert region.boundary_error < 1e-3


def test_pixels_that_are_not_square(tmp_path):
    paint(0, 255).save(tmp_path / "p.png", dpi=(254, 127))
    with pytest.warns(jh.JaxhodgeWarning, match="2 times as tall"):
        assert jh.load(tmp_path / "p.png").volume == pytest.approx(2 * MASK.sum())


@pytest.mark.parametrize("image", [paint(7, 7), paint((0, 0), (255, 0))])
def test_blank(tmp_path, image):
    image.save(tmp_path / "p.png")
    with pytest.raises(jh.InputError, match="blank"):
        jh.load(tmp_path / "p.png")


def test_animation(tmp_path):
    paint(0, 255).save(tmp_path / "p.png", save_all=True, append_images=[paint(255, 0)])
    with pytest.raises(jh.InputError, match="animation"):
        jh.load(tmp_path / "p.png")


def test_a_turned_picture_turns_its_pixels_too(tmp_path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    paint(0, 255).save(tmp_path / "p.png", dpi=(254, 127), exif=exif)
    with pytest.warns(jh.JaxhodgeWarning, match=r"0\.5 times as tall"):
        assert jh.load(tmp_path / "p.png").volume == pytest.approx(MASK.sum() / 2)


DOT = np.hypot(*(np.indices((24, 24)) - 11.6)) < 8
DOTS = np.hstack([index * DOT for index in (1, 2, 3)]).astype(np.uint8)


def indexed(background, *colours):
    image = Image.fromarray(DOTS)
    image.putpalette(np.ravel([background, *colours]).tolist())
    return image


@pytest.mark.parametrize(
    "image",
    [
        indexed((0, 0, 0), (255, 0, 0), (0, 255, 0), (0, 0, 255)),
        indexed((255, 255, 255), (255, 255, 0), (0, 255, 255), (0, 0, 0)),
        indexed((128, 128, 128), (0, 0, 0), (255, 255, 255), (0, 0, 255)),
        indexed((255, 0, 0), *[(0, 130, 0)] * 3),
    ],
    ids=["on black", "on white", "on grey", "of one brightness"],
)
def test_shapes_in_several_colours(tmp_path, image):
    for name, mode in [("a.png", "P"), ("a.tif", "P"), ("b.png", "RGB"), ("a.jpg", "RGB")]:
        image.convert(mode).save(tmp_path / name, **{"quality": 95} if "jpg" in name else {})
        region = jh.load(tmp_path / name)
        assert region.betti == (3, 0, 0)
        assert region.volume == pytest.approx(3 * DOT.sum(), rel=0.1 * ("jpg" in name))
    assert stored_labels(tmp_path / "a.png") == [1, 2, 3]
    region = jh.load(tmp_path / "a.png", label=3)
    assert (region.betti, region.volume) == ((1, 0, 0), DOT.sum())
    assert region.grid.lower[0] > 48
    for name, cause in [("b.png", "no palette"), ("a.jpg", "JPEG")]:
        with pytest.raises(jh.InputError, match=cause):
            jh.load(tmp_path / name, label=1)


@pytest.mark.parametrize(("grey", "count", "taken"), [(60, 3, "inside"), (5, 2, "background")])
def test_a_weak_tone_is_in_doubt(tmp_path, grey, count, taken):
    Image.fromarray(np.uint8([0, grey, 200, 255])[DOTS]).save(path := tmp_path / "a.png")
    with pytest.warns(jh.JaxhodgeWarning, match=f"{DOT.sum()} pixels.*as {taken}"):
        assert jh.load(path).betti == (count, 0, 0)
    assert jh.load(path, label=grey).volume == DOT.sum()


def test_a_gradient_is_still_cut_halfway(tmp_path):
    grey = np.uint8(np.maximum(40 - np.hypot(*(np.indices((500, 500)) - 250)) / 5, 0))
    Image.fromarray(grey).save(path := tmp_path / "a.png")
    assert jh.load(path).volume == np.sum(grey >= 20)


def test_a_thin_dark_colour_beside_a_light_one(tmp_path):
    colours = np.zeros((12, 12, 3), np.uint8)
    colours[2:10, 2:6, 1] = colours[2:10, 6, 2] = 255
    Image.fromarray(colours).save(path := tmp_path / "a.png")
    assert jh.load(path).volume == 40
