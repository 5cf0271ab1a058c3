"""Drawing a result."""
import io
from typing import Any

from . import _core


def _draw_barycenter(result: Any, store: _core.Store, ax: Any) -> bool:
    """Returns False for what has no plain pair of axes."""
    mass, axes = result.barycenter, result.axes
    is_raster = store.attribute("/barycenter", "raster") is not None
    names = result["/coordinates/names"] if "/coordinates/names" in result else []
    points = result.support.T if "/support" in result else axes or [range(len(mass))]
    if "/frames" in result or mass.ndim > 2:
        return False
    units = [store.attribute(f"/axes/x{k}", "units") or "" for k in range(len(names))]
    # A raster's first axis is drawn upright, and any other's second.
    if _core.latitude_axis(list(zip(names, units))) == int(is_raster):
        points, axes, names, mass = points[::-1], axes[::-1], names[::-1], mass.T
    if mass.ndim == 2 and is_raster:
        ax.pcolormesh(*axes[::-1], mass, cmap="inferno", shading="nearest")
        names = names[::-1]
    elif mass.ndim == 2 and names:
        ax.pcolormesh(*axes, mass.T, cmap="inferno", shading="nearest")
    elif mass.ndim == 2:
        ax.pcolormesh(*axes[::-1], mass, cmap="inferno", shading="nearest")
        ax.set_aspect("equal")
        ax.yaxis.set_inverted(True)
    elif len(points) > 1:
        ax.scatter(*points[:2], s=20 * mass / mass.max(), linewidths=0)
    elif "/support" in result:
        ax.vlines(points[0], 0, mass)
    else:
        ax.plot(points[0], mass)
    for label, name in zip((ax.set_xlabel, ax.set_ylabel), names):
        label(name, parse_math=False)
    return True


def draw(result: Any, store: _core.Store, ax: Any) -> Any:
    from matplotlib.image import imread
    if ax is None:
        from matplotlib.pyplot import subplots
        ax = subplots()[1]
    matrix = next((path for path in ("/distances", "/plan") if path in result), None)
    has_slices = "for_each" in result.attrs
    if matrix and not has_slices:
        ax.figure.colorbar(ax.imshow(result[matrix], cmap="inferno"), ax=ax)
    elif result.command != "barycenter" or has_slices or not _draw_barycenter(result, store, ax):
        ax.imshow(imread(io.BytesIO(store.preview())))
        ax.set_axis_off()
    if not result.converged:
        ax.set_title(f"NOT CONVERGED ({result.status})", color="red")
    return ax
