"""The pictures of the manual, from the results of its own commands."""
from __future__ import annotations

import gzip
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

import matplotlib.figure
import numpy as np
from PIL import Image, ImageOps

from .program import FASHION, ROOT, Array, read

DATA, RESULTS = ROOT / "configs/data", ROOT / "build/models"
PHOTOS = Path("/usr/lib/python3/dist-packages/skimage/data")


def run_page(name: str) -> None:
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / name).read_text(), re.S)
    subprocess.run(["bash", "-e", "-c", "".join(blocks)], cwd=ROOT, check=True,
                   stdout=subprocess.DEVNULL)


@contextmanager
def picture(name: str, **labels: object) -> Iterator[Any]:
    figure = matplotlib.figure.Figure(figsize=(6.4, 2.6), layout="constrained")
    axes = figure.subplots()
    yield axes
    axes.set(**labels)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="upper right", frameon=False, fontsize=9)
    figure.savefig(ROOT / "docs/images" / f"{name}.png", dpi=90)


def rows_of(path: Path) -> Array:
    return np.loadtxt(path, delimiter=",", skiprows=1 if path.read_text()[0].isalpha() else 0)


def curves(name: str, inputs: str, xlabel: str, lines: dict[str, str], scaled: bool = True) -> None:
    measures = rows_of(DATA / inputs)
    with picture(name, xlabel=xlabel, yticks=[]) as axes:
        for label, result in lines.items():
            found = read(RESULTS / f"{result}.h5")
            x, mass = found["axes/x0"], found["barycenter"]
            size = 1 if scaled or result == name else measures.sum(1).mean()
            axes.plot(x, size * mass, "-" if result == name else "--", label=label, linewidth=2)
        for k, measure in enumerate(measures):
            axes.fill_between(x, measure / (measure.sum() if scaled else 1), color="#888", alpha=.3,
                              linewidth=0, label=None if k else "inputs")


def sheet(paths: list[Path], name: str) -> None:
    """Three pictures a row."""
    whole = Image.new("RGB", (3 * 306 - 6, len(paths) // 3 * 206 - 6))
    for k, path in enumerate(paths):
        whole.paste(ImageOps.fit(Image.open(path), (300, 200)), (306 * (k % 3), 206 * (k // 3)))
    whole.save(ROOT / "docs/images" / name, quality=88)


def scatter_images(embedding: Array) -> None:
    with gzip.open(FASHION.with_name("t10k-images-idx3-ubyte.gz")) as file:
        images = np.frombuffer(file.read()[16:], np.uint8).reshape(-1, 28, 28)
    places = np.linalg.svd(embedding - embedding.mean(0), full_matrices=False)[0][:, :2]
    places = (places - places.min(0)) / np.ptp(places, 0) * (870, 370)
    whole = Image.new("L", (900, 400), 255)
    for image, (left, top) in zip(images, places.astype(int).tolist()):
        whole.paste(Image.fromarray(255 - image), (left, top), Image.fromarray(image > 10))
    whole.save(ROOT / "docs/images/embedding.png")


def recipes() -> None:
    run_page("recipes.md")
    made, images = ROOT / "build/recipes", ROOT / "docs/images"
    for name in ("morph.png", "maps.png", "spectrum.png", "aligned.png", "centres.png",
                 "signed.png", "rain.png",
                 "surface.png"):
        shutil.copy(made / name, images)
    sheet([PHOTOS / "rocket.jpg", PHOTOS / "coffee.png", made / "recoloured.png"], "recoloured.jpg")
    photos = [PHOTOS / name for name in ("chelsea.png", "coffee.png", "rocket.jpg")]
    sheet(photos + [made / "common" / f"{photo.stem}.png" for photo in photos], "common.jpg")
    scatter_images(read(made / "embedding.h5")["embedding"])


def main() -> None:
    recipes()
    run_page("models.md")
    with picture("free-support", xlabel="intercept", ylabel="slope") as axes:
        for k, path in enumerate(sorted((DATA / "posteriors").glob("*.csv"))):
            axes.scatter(*rows_of(path).T, s=5, color=str(.5 + k / 10),
                         label=None if k else "inputs")
        axes.scatter(*read(RESULTS / "free.h5")["support"].T, s=7, label="--free-support 200")
    curves("unbalanced", "peaks.csv", "position",
           {"--unbalanced 0.05": "unbalanced", "balanced, at the mean total": "balanced"}, False)
    curves("debiased", "peaks.csv", "position", {"--debias": "debiased", "without": "blurred"})
    curves("periodic", "hours.csv", "hour", {"--periodic all": "periodic", "without": "cut"})
    with picture("haversine", xlabel="degrees east", ylabel="degrees north") as axes:
        for k, path in enumerate(sorted((DATA / "pacific").glob("*.csv"))):
            north, east = rows_of(path).T
            axes.scatter(east % 360, north, s=6, color="#999", label=None if k else "inputs")
        found = read(RESULTS / "globe.h5")
        north, east = found["support"].T
        axes.scatter(east % 360, north, s=600 * found["barycenter"], linewidth=0,
                     label="barycenter")


if __name__ == "__main__":
    main()
