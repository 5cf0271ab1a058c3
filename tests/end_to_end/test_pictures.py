"""Pictures are read as a viewer shows them, and come back in their own tones."""
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, ImageSequence

import truth

PIXELS = np.random.RandomState(2).randint(0, 256, (3, 19, 35, 4)).astype("u1")
LUMA = np.array([299, 587, 114]) / 1000


def shown(image):
    rgba = np.asarray(image.convert("RGBA"), float)
    return rgba[..., :3] @ LUMA * rgba[..., 3]


def spot(shape, centre, colour):
    rows, columns = np.meshgrid(*((np.arange(n) + .5) / n for n in shape), indexing="ij")
    bump = np.exp(-((rows - centre[0]) ** 2 + (columns - centre[1]) ** 2) / .02)
    return np.rint(bump[..., None] * colour).astype("u1")


@pytest.mark.parametrize("name, mode, options", [
    ("a.bmp", "RGB", {}), ("a.bmp", "P", {}), ("a.bmp", "1", {}), ("a.bmp", "L", {}),
    ("a.gif", "P", {"transparency": 3}), ("a.gif", "L", {"interlace": True}),
    ("a.webp", "RGBA", {"lossless": True}), ("a.webp", "RGB", {}),
    ("a.tif", "P", {}), ("a.tif", "1", {"compression": "group4"}), ("a.tif", "LA", {}),
    ("a.tif", "RGBA", {"compression": "tiff_lzw"}), ("a.tif", "L", {"compression": "packbits"})])
def test_each_kind_of_picture(app, name, mode, options):
    Image.fromarray(PIXELS[0]).convert("RGB" if mode == "P" else mode).convert(mode).save(
        name, **options)
    app.sees(name, shown(Image.open(name)))


@pytest.mark.parametrize("masks, rows", [((), 2), ((0xf800, 0x7e0, 0x1f), 2), ((), -2)])
def test_a_bmp_of_sixteen_bits(app, masks, rows):
    words = np.array([[0x7c00, 0x03e0, 0x001f, 0], [0x7fff, 0x0421, 0x1234, 0]], "<u2")
    header = struct.pack(f"<IiiHHI20x{len(masks)}I", 40, 3, rows, 1, 16, 3 * bool(masks), *masks)
    Path("a.bmp").write_bytes(struct.pack("<2s8xI", b"BM", 14 + len(header)) + header
                              + words.tobytes())
    levels = [np.rint((words & mask) / mask * 255) for mask in masks or (0x7c00, 0x3e0, 0x1f)]
    app.sees("a.bmp", (np.stack(levels, 2) @ LUMA)[::-np.sign(rows), :3])


@pytest.mark.parametrize("dtype, options", [
    ("u2", {"byteorder": ">"}), ("u4", {"bigtiff": True}), ("f4", {"tile": (16, 16)}),
    ("i2", {"compression": "zlib", "predictor": True}), ("f8", {"rowsperstrip": 4})])
def test_a_tiffs_pages_are_a_stack_or_a_volume(app, dtype, options):
    pages = PIXELS[..., 0].astype(dtype) * 100
    tifffile.imwrite("a.tif", pages, photometric="minisblack", **options)
    app.sees("a.tif", *pages)
    app.sees("a.tif a.tif", pages, pages)


def test_tiffs_that_store_their_tones_in_other_ways(app):
    colours = PIXELS[0, ..., :3]
    tifffile.imwrite("planes.tif", np.moveaxis(colours, 2, 0), photometric="rgb",
                     planarconfig="separate", metadata={"axes": "SYX"})
    app.sees("planes.tif", colours @ LUMA)
    tifffile.imwrite("ink.tif", colours[..., 0], photometric="miniswhite")
    app.sees("ink.tif", 255 - colours[..., 0])
    with tifffile.TiffWriter("unlike.tif") as file:
        file.write(colours[..., 0])
        file.write(colours[1:, :, 0])
    app.refuses("barycenter unlike.tif", "unlike.tif: page 2")


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.webp", "a.tif"])
def test_pictures_stand_as_their_exif_says(app, name):
    for orientation in range(1, 9):
        image, exif = Image.fromarray(PIXELS[0, ..., 0]), Image.Exif()
        exif[0x112] = orientation
        image.save(name, exif=exif.tobytes(), lossless=True)
        if name != "a.tif":  # Pillow turns a TIFF in part while it loads it.
            image = Image.open(name)
        image.getexif()[0x112] = orientation
        app.sees(name, shown(ImageOps.exif_transpose(image)))


def test_an_animations_frames_are_a_stack(app):
    frames = [Image.fromarray(PIXELS[0, ..., 0]) for _ in range(3)]
    for k, frame in enumerate(frames):
        frames[k] = frame.copy()
        frames[k].paste(200, (3 * k, 2, 3 * k + 4, 9))
    frames[0].save("a.gif", save_all=True, append_images=frames[1:])
    app.sees("a.gif", *map(shown, frames))


def test_pictures_that_are_cut_short_are_refused(app):
    for name in ("a.bmp", "a.gif", "a.webp", "a.tif"):
        Image.fromarray(PIXELS[0, ..., :3]).save(name)
        whole = Path(name).read_bytes()
        for size in (9, len(whole) // 2, len(whole) - 40):
            Path(name).write_bytes(whole[:size])
            app.refuses(f"barycenter {name}", name)
    Path("a.gif").write_bytes(b"GIF89a\xff\xff\xff\xff\0\0\0,\0\0\0\0\xff\xff\xff\xff\0\2\0;")
    app.refuses("barycenter a.gif", "a.gif", "cannot hold")


def test_resizing_keeps_mass_by_area(app):
    values = PIXELS[0, :4, :6, 0].astype(float)
    np.save("a.npy", values)
    np.save("b.npy", values.T)
    fine = [np.kron(each, np.ones((60 // len(each), 60 // len(each.T))))
            for each in (values, values.T)]
    app.refuses("barycenter a.npy b.npy", "--resize")
    app.sees("a.npy b.npy --resize 3,10",
             *(each.reshape(3, 20, 10, 6).sum((1, 3)) for each in fine))


def test_each_channel_is_a_barycenter_with_its_share_of_the_mass(app):
    pictures = PIXELS[:2, :5, :7, :3] // np.array([[[[1, 2, 9]]], [[[5, 1, 1]]]], "u1")
    for name, picture in zip("ab", pictures):
        Image.fromarray(picture).save(f"{name}.png")
    found = app.solve("barycenter a.png b.png --colour --weights 1,3 --reg .05", ranks=2)
    shares = [.25, .75] @ (pictures.sum((1, 2)) / pictures.sum((1, 2, 3))[:, None])
    truth.assert_close(found, np.stack([
        share * truth.barycenter(pictures[..., k], truth.grid_cost((5, 7)), .05, [1, 3])
        for k, share in enumerate(shares)], 1))


def test_a_morph_moves_a_spot_and_ends_on_its_inputs(app):
    ends = spot((30, 40), (.3, .25), (250, 90, 40)), spot((60, 80), (.7, .75), (40, 90, 250))
    for name, picture in zip("ab", ends):
        Image.fromarray(picture).save(f"{name}.png")
    line = "barycenter a.png b.png --color --resize 30,40 --frames 5 --export a.gif --export a.tif"
    frames = app.solve(line, ranks=3)["frames"]
    assert np.array_equal(frames, app.solve(line)["frames"])
    assert np.allclose(frames[0], ends[0] / ends[0].sum(), 1e-12)
    rows = frames.sum((2, 3)) @ (np.arange(30) + .5) / 30
    assert np.allclose(rows, np.linspace(rows[0], rows[4], 5), atol=.08) and rows[4] > .69
    pages = tifffile.imread("a.tif")
    assert np.array_equal(pages[0], ends[0])
    assert abs(pages[4] - ends[1].reshape(30, 2, 40, 2, 3).mean((1, 3))).max() <= .51
    film = [np.asarray(each.convert("RGB"), int) for each in ImageSequence.Iterator(
        Image.open("a.gif"))]
    assert len(film) == 5 and abs(film - pages.astype(int)).mean() < 1


@pytest.mark.parametrize("flags", ["", "--invert"])
def test_a_picture_comes_back_in_its_own_tones(app, flags):
    deep = PIXELS[0].view("u2")[..., 0].copy()
    Image.fromarray(deep).save("a.png")
    app.solve(f"barycenter a.png a.png --reg 1e-6 {flags} --export b.png --export b.tif")
    assert abs(np.asarray(Image.open("b.png")) - deep / 257).max() <= .51
    assert abs(tifffile.imread("b.tif").astype(int) - deep).max() <= 1


def test_colours_are_transferred_at_full_size(app):
    source = PIXELS[0, ..., :3] // 2
    Image.fromarray(source).save("a.png")
    # Moving every colour by one step is optimal, wherever the pixels lie.
    moved = source + np.array([100, 30, 0], "u1")
    Image.fromarray(moved.transpose(1, 0, 2)).save("b.png")
    app.solve("transport a.png b.png --points --export c.png")
    assert np.array_equal(np.asarray(Image.open("c.png")), moved)
    app.refuses("transport a.png a.png --export d.png", "--points")
