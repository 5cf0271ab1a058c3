"""The build backend that pip calls. It needs only CMake and Python's own library.

The setting `build-dir` names a CMake build folder to use and keep. CMAKE_ARGS in the environment
adds options, as it does for other CMake-built packages.
"""
from __future__ import annotations

import base64
import hashlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import zipfile
from pathlib import Path
from typing import Optional

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
VERSION = re.findall(r"project\(wbary VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
NAME = f"wbary-{VERSION}"
PYTHON = f"cp{sys.version_info.major}{sys.version_info.minor}"
TAG = f"{PYTHON}-{PYTHON}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"

Settings = Optional[dict[str, str]]


def metadata() -> bytes:
    lines = ["Metadata-Version: 2.1", "Name: wbary", f"Version: {VERSION}",
             f"Summary: {PROJECT['description']}", f"Requires-Python: {PROJECT['requires-python']}",
             "Description-Content-Type: text/markdown"]
    lines += [f"Requires-Dist: {need}" for need in PROJECT["dependencies"]]
    for extra, needs in PROJECT["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}"]
        lines += [f'Requires-Dist: {need}; extra == "{extra}"' for need in needs]
    return "\n".join(lines).encode() + b"\n\n" + (ROOT / PROJECT["readme"]).read_bytes()


def build_module(settings: Settings) -> Path:
    folder = ROOT / (settings or {}).get("build-dir", f"build-{TAG}")
    ninja = shutil.which("ninja") and not (folder / "CMakeCache.txt").exists()
    # A virtual environment may not outlive the build folder, but its interpreter does.
    subprocess.run(["cmake", "-S", str(ROOT), "-B", str(folder), *(["-GNinja"] if ninja else []),
                    f"-DWBARY_PYTHON={Path(sys.executable).resolve()}", "-DWBARY_PYTHON_PACKAGE=ON",
                    *shlex.split(os.environ.get("CMAKE_ARGS", ""))], check=True)
    subprocess.run(["cmake", "--build", str(folder), "--target", "wbary_python", "--parallel",
                    str(len(os.sched_getaffinity(0)))], check=True)
    return folder / "python/wbary" / f"_core{sysconfig.get_config_var('EXT_SUFFIX')}"


def write_wheel(directory: str, files: dict[str, bytes]) -> str:
    info = f"{NAME}.dist-info"
    files[f"{info}/METADATA"] = metadata()
    files[f"{info}/WHEEL"] = (f"Wheel-Version: 1.0\nGenerator: wbary {VERSION}\n"
                              f"Root-Is-Purelib: false\nTag: {TAG}\n").encode()
    record = ""
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        record += f"{name},sha256={digest},{len(content)}\n"
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    path = Path(directory) / f"{NAME}-{TAG}.whl"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path.name


def build_wheel(wheel_directory: str, config_settings: Settings = None,
                metadata_directory: Optional[str] = None) -> str:
    module, sources = build_module(config_settings), ROOT / "src/python"
    files = {path.relative_to(sources).as_posix(): path.read_bytes()
             for path in sorted((sources / "wbary").rglob("*"))
             if path.suffix in (".py", ".pyi", ".typed")}
    return write_wheel(wheel_directory, files | {f"wbary/{module.name}": module.read_bytes()})


def build_editable(wheel_directory: str, config_settings: Settings = None,
                   metadata_directory: Optional[str] = None) -> str:
    """It points to the build folder, which `cmake --build` then keeps up to date."""
    folder = build_module(config_settings).parents[1]
    return write_wheel(wheel_directory, {"wbary.pth": os.fsencode(folder) + b"\n"})


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    path = Path(sdist_directory) / f"{NAME}.tar.gz"
    with tarfile.open(path, "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for part in ("CMakeLists.txt", "README.md", "pyproject.toml", "configs", "docs", "include",
                     "src", "tests", "tools"):
            archive.add(ROOT / part, f"{NAME}/{part}",
                        filter=lambda entry: None if "__pycache__" in entry.name else entry)
        entry = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        entry.size = len(metadata())
        archive.addfile(entry, io.BytesIO(metadata()))
    return path.name
