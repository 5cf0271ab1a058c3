"""The source tree keeps the shape that docs/architecture.md gives it."""
import re

import pytest

from conftest import ROOT


def includes():
    """Each file of the sources and the public headers, with each header that it includes."""
    return {(path.relative_to(ROOT).as_posix(), name)
            for top in ("src", "include") for path in (ROOT / top).rglob("*")
            if path.suffix in (".h", ".cpp")
            for name in re.findall(r'^#include ["<](.*)[">]', path.read_text(), re.M)}


def layer_of(name):
    """A public header belongs to the folder of its own name, or else to `base`."""
    parts = name.removeprefix("src/").removeprefix("include/").split("/")
    if parts[0] != "wbary":
        return parts[0]
    return "base" if len(parts) == 2 else parts[1]


def test_each_folder_uses_only_those_that_the_architecture_page_allows():
    page = (ROOT / "docs/architecture.md").read_text()
    allowed = {}
    for folder, uses in re.findall(r"^\| `(\w+)/` \|.*\|(.*)\|$", page, re.M):
        allowed[folder] = {folder}.union(*(allowed[name] for name in re.findall(r"`(\w+)`", uses)))
    assert set(allowed) == {path.name for path in (ROOT / "src").iterdir() if path.is_dir()}
    assert not [(path, name) for path, name in includes()
                if layer_of(path) in allowed and path != "include/wbary/wbary.h"
                and layer_of(name) in allowed.keys() - allowed[layer_of(path)]]


def test_public_headers_need_only_each_other_and_the_standard_library():
    assert {name for path, name in includes() if path.startswith("include/")
            and "." in name and not name.startswith("wbary/")} == {"mpi.h"}


@pytest.mark.parametrize("headers, homes", [
    (("mpi.h", "wbary/network/mpi.h"), ("src/network/", "include/wbary/network/mpi.h")),
    (("hdf5.h", "hdf5_hl.h"), ("src/io/hdf5/",))])
def test_mpi_and_hdf5_each_have_one_home(headers, homes):
    users = {path for path, name in includes() if name in headers}
    assert users and all(path.startswith(homes) for path in users)
