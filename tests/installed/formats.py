"""The given program reads each format that it claims, and names a package for each other one."""
import subprocess
import sys
from pathlib import Path

import h5py
import networkx
import numpy as np
import scipy.io
import tifffile
from PIL import Image

PROGRAM = sys.argv[1]
VERSION = subprocess.check_output([PROGRAM, "--version"], text=True)
PIXELS = np.random.RandomState(0).randint(1, 255, (4, 6)).repeat(4, 0).repeat(4, 1).astype("u1")

for suffix in ("png", "jpg", "tif", "webp", "gif", "bmp"):
    options = {"jpg": {"quality": 100}, "webp": {"lossless": True}}.get(suffix, {})
    Image.fromarray(PIXELS).save(f"a.{suffix}", **options)
exif = Image.Exif()
exif[0x112] = 3
Image.fromarray(PIXELS[::-1, ::-1]).save("turned.png", exif=exif.tobytes())
tifffile.imwrite("a.ome.tif", PIXELS)
scipy.io.savemat("a.mat", {"a": PIXELS})
np.savez_compressed("a.npz", PIXELS)
np.save("a.npy", PIXELS)
with h5py.File("a.h5", "w") as file:
    file.create_dataset("a", data=PIXELS.astype(float), compression="lzf")
networkx.write_graphml(networkx.path_graph(2), "a.graphml")
Path("a.dot").write_text("graph { 0 -- 1 }")

CASES = {"a.bmp a.bmp": [], "a.png a.png": ["PNG"], "a.jpg a.jpg": ["JPEG"],
         "a.tif a.tif": ["TIFF"], "a.webp a.webp": ["WebP"], "a.gif a.gif": ["GIF"],
         "turned.png turned.png": ["PNG", "EXIF"], "a.ome.tif a.ome.tif": ["TIFF", "GraphML"],
         "a.mat a.mat": ["MATLAB"], "a.npz a.npz": ["NumPy archives"], "a.h5 a.h5": ["h5py's LZF"],
         "a.npy a.npy --graph a.graphml": ["GraphML"], "a.npy a.npy --graph a.dot": ["DOT"],
         "a.npy a.npy --preview p.png": ["PNG"]}


def solve(line):
    return subprocess.run([PROGRAM, "barycenter", *line.split(), "--reg", "1e-3", "-o", "out.h5"],
                          capture_output=True, text=True)


def barycenter():
    with h5py.File("out.h5") as result:
        return result["barycenter"][()]


assert solve("a.npy a.npy").returncode == 0
expected = barycenter()
for line, purposes in CASES.items():
    done = solve(line)
    if all(f"with {purpose}" in VERSION for purpose in purposes):
        assert done.returncode == 0, (line, done.stderr)
        assert abs(barycenter() - expected).sum() < (1e-2 if "jpg" in line else 1e-5), line
    else:
        assert done.returncode == 2 and "conda-forge's" in done.stderr, (line, done.stderr)
