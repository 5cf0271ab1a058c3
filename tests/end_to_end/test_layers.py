"""The source tree keeps the shape that docs/architecture.md gives it."""
import re

from conftest import ROOT


def includes(folder):
    return {(path.relative_to(ROOT).as_posix(), name)
            for path in (ROOT / "src" / folder).rglob("*") if path.is_file()
            for name in re.findall(r'^#include ["<](.*)[">]', path.read_text(), re.M)}


def test_each_folder_uses_only_those_that_the_architecture_page_allows():
    page = (ROOT / "docs/architecture.md").read_text()
    allowed = {}
    for folder, uses in re.findall(r"^\| `(\w+)/` \|.*\|(.*)\|$", page, re.M):
        allowed[folder] = {folder}.union(*(allowed[name] for name in re.findall(r"`(\w+)`", uses)))
    assert set(allowed) == {path.name for path in (ROOT / "src").iterdir() if path.is_dir()}
    assert not [(path, name) for folder in allowed for path, name in includes(folder)
                if name.split("/")[0] in allowed.keys() - allowed[folder]]


def test_mpi_and_hdf5_each_have_one_home():
    for headers, home in ((("mpi.h", "wbary/network/mpi.h"), "src/network/"),
                          (("hdf5.h", "hdf5_hl.h"), "src/io/hdf5/")):
        users = {path for path, name in includes("") if name in headers}
        assert users and all(path.startswith(home) for path in users)
