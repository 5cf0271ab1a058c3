"""Writes one valid file of each format into a folder, as the fuzzer's first corpus."""
import gzip
import io
import sys
from pathlib import Path

import nibabel
import numpy as np
import tifffile
import xarray
from PIL import Image

GRAPH, CONFIG, ARRAY = b"\0", b"\1", b"\2"
VALUES = np.arange(24).reshape(2, 3, 4)


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def arrays():
    for array in (VALUES.astype("<f2"), np.asfortranarray(VALUES.astype(">i4")), VALUES > 3):
        yield written(lambda file: np.save(file, array))
    idx = np.array([0x803, 2, 3, 4], ">u4").tobytes() + VALUES.astype("u1").tobytes()
    yield from (idx, gzip.compress(idx))
    for kind in (nibabel.Nifti1Image, nibabel.Nifti2Image):
        yield kind(VALUES.astype("i2"), np.eye(4)).to_bytes()
    image = Image.fromarray(VALUES.astype("u1"))
    for mode, form in (("RGBA", "png"), ("P", "png"), ("L", "jpeg"), ("CMYK", "jpeg"), ("P", "gif"),
                       ("RGB", "bmp"), ("RGBA", "webp"), ("LA", "tiff"), ("P", "tiff")):
        yield written(lambda file: image.convert(mode).save(file, form))
    exif = Image.Exif()
    exif[0x112] = 6
    yield written(lambda file: image.save(file, "png", exif=exif.tobytes()))
    for form in ("gif", "tiff"):
        yield written(lambda file: image.save(file, form, save_all=True,
                                              append_images=[image.rotate(180)]))
    yield written(lambda file: tifffile.imwrite(file, VALUES[0].astype("f4"), tile=(16, 16)))
    yield written(lambda file: np.savez_compressed(file, VALUES))
    yield xarray.DataArray(VALUES, {"t": ["a", "b"]}, ("t", "y", "x"), "rain").to_netcdf()
    triangle = b"0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n"
    yield b"OFF\n3 1 0\n" + triangle
    yield (b"ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\n"
           b"property float z\nelement face 1\nproperty list uchar int vertex_indices\n"
           b"end_header\n" + triangle)
    for text in ('Title\nid,a,b\n"x",1.5,2\ny,3e2,4%\n', "sep=;\n1,5;2.000\n# c\n3;4\n",
                 "0,5\n0,25\n", ",0,1\n0,1,2\n1,3,4\nTotal,4,6\n", "1 2 3\n\u22124 5 6\n",
                 "m/z,a,b\n9,1,2\n7,,3\n2,5,0\n", "name,4 nm,6 nm,9 nm\nx,1,2,3\n"):
        yield from (text.encode(), text.encode("utf-16"))


SEEDS = [ARRAY + data for data in arrays()] + [
    GRAPH + b"source,target\n0,1 {}\n1,2\n", GRAPH + b"graph g { 0 -- 1 -- {2} [a=b]; }",
    GRAPH + b"<graphml><graph><node id='n0'/><edge source='0' target='1'/>"
            b"<edge source='1' target='2'/></graph></graphml>",
    CONFIG + b"inputs = ['a', \"b\"]\nreg = 1e-3\nweights = [1, 2]\ninvert = true\nseed = 3\n"]
for number, seed in enumerate(SEEDS):
    (Path(sys.argv[1]) / f"seed-{number}").write_bytes(seed)
