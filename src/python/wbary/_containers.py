"""Whatever holds an input, as one labelled array. No library is imported to recognize its type."""
from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Optional

import numpy as np

from . import _core, _frames
from ._arrays import Array, reals
from ._errors import InputError
from ._labels import Dimension, Labelled, Labels, dimension_of, text_of, unpacked

# The label, the values, the value of white, and whether it is one measure even when alone.
Held = tuple[str, Array, Optional[float], bool, Optional[Labels]]


def is_from(value: Any, library: str) -> bool:
    return any(kind.__module__.split(".")[0] == library for kind in type(value).__mro__)


def _from_xarray(array: Any, name: str) -> Labelled:
    if hasattr(array, "data_vars"):
        others = {each.attrs.get(key) for each in array.variables.values()
                  for key in ("bounds", "grid_mapping")}
        names = [each for each in array.data_vars if each not in others]
        if len(names) != 1:
            raise InputError(f"{name}: choose one of its variables, which are "
                             + ", ".join(map(str, names)))
        array = array[names[0]]
    dimensions = []
    for dim in array.dims:
        along = [each for each in getattr(array, "coords", {}).values() if each.dims == (dim,)]
        along = [each for each in along if each.name == dim] or along
        dimensions.append(dimension_of(dim, along[0].values, along[0].attrs.get("units", ""))
                          if len(along) == 1 else dimension_of(dim))
    return unpacked(array.values, array.attrs, name, array.encoding), Labels(dimensions)


def _from_netcdf(variable: Any, name: str) -> Labelled:
    dimensions = []
    for dim in variable.get_dims():
        along = dim.group().variables.get(dim.name)
        dimensions.append(dimension_of(dim.name) if along is None or along.ndim != 1
                          else dimension_of(dim.name, along[:], getattr(along, "units", "")))
    values = variable[...]
    values = values if np.ma.is_masked(values) else np.asarray(values)
    return reals(values, name), Labels(dimensions)


def _from_h5py(dataset: Any, name: str) -> Labelled:
    dimensions = []
    for dim, length in zip(dataset.dims, dataset.shape):
        scale = dim[0] if len(dim) > 0 else None
        title = "" if scale is None else text_of(scale.attrs.get("NAME", ""))
        is_bare = title.startswith("This is a netCDF dimension")
        if scale is not None and (is_bare or not title):
            title = scale.name.rsplit("/")[-1]
        if scale is None or is_bare or scale.shape != (length,):
            dimensions.append(dimension_of(dim.label or title))
        else:
            entries = scale[()] if scale.dtype.kind in "OS" else unpacked(
                scale[()], scale.attrs, name, {})
            dimensions.append(dimension_of(dim.label or title, entries,
                                           scale.attrs.get("units", "")))
    return unpacked(dataset[()], dataset.attrs, name, {}), Labels(dimensions)


def _place_on_map(tags: Any) -> list[float]:
    scale, tie, matrix, keys, numbers = (np.ravel(tags.get(tag, ())).tolist()
                                         for tag in (33550, 33922, 34264, 34735, 34736))
    return _core.map_placement(scale, tie, matrix, keys, numbers, tags.get(34737, ""))


def _from_pillow(image: Any, name: str) -> Labelled:
    from PIL import ImageOps
    place = _place_on_map(getattr(image, "tag_v2", {}))
    frames = getattr(image, "n_frames", 1)
    notes = [f"took frame {image.tell()} of {frames}; its file's path gives all"] * (frames > 1)
    image = ImageOps.exif_transpose(image)
    is_plain = image.mode in ("1", "L", "LA", "RGB", "RGBA", "F") or image.mode.startswith("I")
    if not is_plain or ("transparency" in image.info and image.mode in ("L", "RGB")):
        image = image.convert("RGBA")
    values = reals(image, name)
    dimensions = [Dimension(), Dimension(), Dimension("colour")] if values.ndim == 3 else []
    return values, Labels(dimensions, notes=notes, orientation=place, is_one=True)


def _from_nibabel(image: Any) -> Labelled:
    affine = np.eye(4) if image.affine is None else image.affine
    sizes = np.linalg.norm(affine[:3, :3], axis=0).tolist()
    # As a NIfTI header that has only an sform.
    orientation = [0, 2, 0, 1, *sizes, *[0] * 6, *affine[:3].ravel().tolist()]
    return image.get_fdata(), Labels(cell_sizes=sizes[:image.ndim], orientation=orientation)


def labelled(value: Any, name: str, role: str, group: Any = None) -> Labelled:
    """`role` is what a vector's entries are: bins, points or weights."""
    if is_from(value, "pandas") and hasattr(value, "columns"):
        return _frames.from_frame(value, role, group)
    if is_from(value, "pandas") and hasattr(value, "index"):
        return _frames.from_series(value, name, role)
    if (is_from(value, "polars") and hasattr(value, "height")) or (
            is_from(value, "pyarrow") and hasattr(value, "column_names")):
        return _frames.from_columns(value, group)
    if is_from(value, "xarray"):
        return _from_xarray(value, name)
    if is_from(value, "netCDF4") and hasattr(value, "get_dims"):
        return _from_netcdf(value, name)
    if is_from(value, "h5py") and hasattr(value, "dims"):
        return _from_h5py(value, name)
    if is_from(value, "PIL"):
        return _from_pillow(value, name)
    if is_from(value, "nibabel") and hasattr(value, "affine"):
        return _from_nibabel(value)
    if isinstance(value, Mapping):
        return reals(list(value.values()), name), Labels([dimension_of(None, list(value))])
    return reals(value, name), Labels()
