"""The benchmark's inputs: public data if a folder of it is given, and else stand-ins."""
from __future__ import annotations

import gzip
from pathlib import Path

import nibabel
import numpy as np
import scipy.sparse.csgraph
import scipy.spatial.distance
import skimage.data
from PIL import Image

from .program import FASHION, Array, run


class Workloads:
    def __init__(self, data: Path | None, scratch: Path) -> None:
        self.data, self.scratch = data, scratch

    def save(self, name: str, array: Array) -> Path:
        np.save(self.scratch / f"{name}.npy", array)
        return self.scratch / f"{name}.npy"

    def generate(self, kind: str, count: int, size: int) -> Path:
        path = self.scratch / f"{kind}-{count}-{size}.npy"
        run(["generate", kind, "--count", count, "--size", size, "-o", path, "--overwrite"])
        return path

    def shapes(self, size: int = 128) -> Array:
        if self.data is None:
            return np.load(self.generate("shapes", 4, size))
        files = sorted((self.data / "shapes").glob("*.png"))
        stack = np.stack([255 - np.asarray(Image.open(file).convert("L")) for file in files])
        return stack.repeat(size // 128, 1).repeat(size // 128, 2)

    @staticmethod
    def photographs(size: int) -> Array:
        """Three of scikit-image's, in grey."""
        pictures = skimage.data.camera(), skimage.data.astronaut(), skimage.data.moon()
        return np.stack([Image.fromarray(picture).convert("L").resize((size, size), Image.BOX)
                         for picture in pictures])

    def brain_maps(self) -> Array:
        if self.data is None:
            return np.load(self.generate("volumes", 4, 54))
        scan = nibabel.load(self.data / "motor_map.nii.gz").get_fdata().clip(0)
        shifts = (0, 0, 0), (2, 0, 1), (-1, 3, 0), (0, -2, -2)
        return np.ascontiguousarray([np.roll(scan, shift, (0, 1, 2)) for shift in shifts])

    def ellipses(self) -> Array:
        """Thin lines, ten of 60×60."""
        if self.data is not None:
            return np.load(self.data / "ellipses.npy")
        centres, radii = np.random.RandomState(0).uniform([[[[25]]], [[[8]]]], [[[[35]]], [[[22]]]],
                                                          (2, 10, 2, 1))
        offsets = (np.indices((60, 60)).reshape(2, -1) - centres) / radii
        return (np.abs(np.hypot(*offsets.swapaxes(0, 1)) - 1) < .04).reshape(10, 60, 60)

    def digits(self) -> Array:
        if self.data is not None:
            return np.load(self.data / "mnist_threes.npy")
        with gzip.open(FASHION) as file:
            return np.frombuffer(file.read(16 + 500 * 784)[16:], np.uint8).reshape(500, 28, 28)

    def survey(self) -> list[Array]:
        """Ages and scores from 1 to 10, in six groups of very unequal sizes."""
        random = np.random.RandomState(0)
        return [np.c_[18 + random.gamma(2, 7 + k, count),
                      1 + 10 * random.beta(1, 1 + k / 3, count)] // 1
                for k, count in enumerate((3600, 2400, 600, 350, 32, 18))]


def surface(halvings: int) -> tuple[Array, Array, Array]:
    """The vertices and faces of a folded ball, and eight maps on it that are slightly turned
    against each other. Five halvings of an icosahedron's edges give fsaverage5's size."""
    golden = (1 + 5 ** .5) / 2
    ball = np.array([np.roll([0, a, b], k) for k in range(3) for a in (-1, 1)
                     for b in (-golden, golden)])
    faces = scipy.spatial.ConvexHull(ball).simplices
    for _ in range(halvings):
        sides = np.sort(np.stack([faces, np.roll(faces, -1, 1)], 2)).reshape(-1, 2)
        edges, numbers = np.unique(sides, axis=0, return_inverse=True)
        middles = len(ball) + numbers.reshape(-1, 3)
        corners = np.stack([faces, middles, np.roll(middles, 1, 1)], 2).reshape(-1, 3)
        ball, faces = np.r_[ball, ball[edges].mean(1)], np.r_[corners, middles]
        ball /= np.linalg.norm(ball, axis=1, keepdims=True)
    random = np.random.RandomState(0)
    waves, turns = random.normal(0, 5, (3, 20)), random.normal(0, .08, (8, 1, 3))
    folds = np.cos(ball @ waves + np.arange(20)).mean(1, keepdims=True)
    maps = np.sin((ball + np.cross(turns, ball)) @ waves).mean(2).clip(0) + .005
    return ball * (1 + .3 * folds) * [45, 80, 60], faces, maps


def off_text(vertices: Array, faces: Array) -> str:
    return f"OFF\n{len(vertices)} {len(faces)} 0\n" + "".join(
        [*(f"{x:.6g} {y:.6g} {z:.6g}\n" for x, y, z in vertices),
         *(f"3 {i} {j} {k}\n" for i, j, k in faces)])


def shortest_paths(vertices: Array, faces: Array) -> Array:
    ends = np.unique(np.sort(np.c_[faces.ravel(), np.roll(faces, 1, 1).ravel()]), axis=0).T
    lengths = np.linalg.norm(vertices[ends[0]] - vertices[ends[1]], axis=1)
    return scipy.sparse.csgraph.dijkstra(
        scipy.sparse.csr_matrix((lengths, ends), (len(vertices),) * 2), directed=False)


def peaks(count: int, bins: int) -> Array:
    """Each measure has 20, of random heights."""
    random, stack = np.random.RandomState(0), np.zeros((count, bins))
    for row in stack:
        row[random.randint(bins, size=20)] = .1 + random.rand(20)
    return stack


def scattered(bins: int) -> tuple[Array, Array]:
    """Eight histograms of two bumps on points in a square, and the cost between those."""
    random = np.random.RandomState(0)
    points = random.rand(bins, 2)
    centres = random.uniform(.15, .85, (8, 2, 1, 2))
    widths = random.uniform(.05, .15, (8, 2, 1))
    stack = np.exp(-((points - centres) ** 2).sum(3) / (2 * widths**2)).sum(1) + 1e-3
    return unit_mass(stack), squared_distances(points, points)


def clouds(count: int, axes: int) -> tuple[Array, Array]:
    """Samples of two unlike distributions."""
    random = np.random.RandomState(0)
    return random.randn(count, axes), 3 * random.rand(count, axes)


def squared_distances(x: Array, y: Array) -> Array:
    """Over the largest."""
    cost = scipy.spatial.distance.cdist(x, y, "sqeuclidean")
    return cost / cost.max()


def unit_mass(stack: Array) -> Array:
    return stack / stack.sum(tuple(range(1, stack.ndim)), keepdims=True, dtype=float)
