"""Builds the Python package for pip (PEP 517 and 660), with nothing to download first.

A wheel holds harness/python/mclab and, in mclab/lib, libmclab.so beside the shared libraries
that it needs. They are copied because Debian's static archives cannot go into a shared library.
"""

import base64
import hashlib
import io
import os
import re
import shutil
import subprocess
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "harness" / "python" / "mclab"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
VERSION = re.findall(r"project\(mclab VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
NAME = f"mclab-{VERSION}"

# Wherever Python runs, these are present.
SYSTEM_LIBRARIES = re.compile(r"lib(c|m|dl|rt|pthread|z|gcc_s)\.so")
SDIST_CONTENTS = ["CMakeLists.txt", "LICENSE", "pyproject.toml", PROJECT["readme"],
                  "cmake", "common", "server", "client", "harness", "packaging"]

Files = dict[str, bytes]


def build_library(build: Path) -> Path:
    if not shutil.which("cmake"):
        raise SystemExit("mclab: building needs CMake, a C compiler and the libraries in the "
                         "`build` lines of packaging/packages.txt")
    generator = ["-G", "Ninja"] if shutil.which("ninja") else []
    subprocess.run(["cmake", "-S", str(ROOT), "-B", str(build), *generator,
                    "-DMCLAB_BUILD_CLI=OFF", "-DMCLAB_INSTALL=OFF", "-DCMAKE_BUILD_RPATH=$ORIGIN"],
                   check=True)
    subprocess.run(["cmake", "--build", str(build), "--target", "mclab_shared",
                    "--parallel", str(os.cpu_count() or 1)], check=True)
    library = build / "lib" / "libmclab.so"
    subprocess.run(["strip", "--strip-debug", str(library.resolve())], check=True)
    return library


def licence_of(library: Path) -> bytes | None:
    """The copyright file of the Debian package that owns the library, if one does."""
    if not shutil.which("dpkg-query"):
        return None
    owner = subprocess.run(["dpkg-query", "--search", library.resolve().name],
                           capture_output=True, text=True).stdout.partition(":")[0]
    licence = Path("/usr/share/doc", owner, "copyright")
    return licence.read_bytes() if licence.is_file() else None


def native_files() -> Files:
    with tempfile.TemporaryDirectory() as build:
        library = build_library(Path(build))
        files = {"mclab/lib/libmclab.so": library.read_bytes()}
        needed = subprocess.check_output(["ldd", str(library)], text=True)
    for name, path in re.findall(r"^\s*(lib\S+) => (/\S+)", needed, re.MULTILINE):
        if not SYSTEM_LIBRARIES.match(name):
            files[f"mclab/lib/{name}"] = Path(path).read_bytes()
            if licence := licence_of(Path(path)):
                files[f"{NAME}.dist-info/licenses/{name}.txt"] = licence
    return files


def metadata() -> bytes:
    lines = ["Metadata-Version: 2.1", "Name: mclab", f"Version: {VERSION}",
             f"Summary: {PROJECT['description']}",
             f"Requires-Python: {PROJECT['requires-python']}",
             *(f"Classifier: {classifier}" for classifier in PROJECT["classifiers"]),
             "Description-Content-Type: text/markdown", "", ""]
    return "\n".join(lines).encode() + (ROOT / str(PROJECT["readme"])).read_bytes()


def entry_points() -> bytes:
    lines = []
    for group, entries in PROJECT["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    return "\n".join([*lines, ""]).encode()


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def write_wheel(folder: str, contents: Files) -> str:
    # ctypes ties the wheel to a platform, but not to a version of Python.
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    info = f"{NAME}.dist-info"
    files = contents | {
        f"{info}/METADATA": metadata(),
        f"{info}/licenses/LICENSE": (ROOT / "LICENSE").read_bytes(),
        f"{info}/entry_points.txt": entry_points(),
        f"{info}/WHEEL": (f"Wheel-Version: 1.0\nGenerator: mclab\nRoot-Is-Purelib: false\n"
                          f"Tag: {tag}\n").encode(),
    }
    record = "".join(record_line(*file) for file in files.items()) + f"{info}/RECORD,,\n"
    files[f"{info}/RECORD"] = record.encode()

    wheel_name = f"{NAME}-{tag}.whl"
    with zipfile.ZipFile(Path(folder, wheel_name), "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel_name


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: str | None = None) -> str:
    sources = [path for path in sorted(PACKAGE.rglob("*"))
               if path.suffix in (".py", ".typed", ".php", ".rb", ".java")]
    files = {str(path.relative_to(PACKAGE.parent)): path.read_bytes() for path in sources}
    return write_wheel(wheel_directory, files | native_files())


def build_editable(wheel_directory: str, config_settings: object = None,
                   metadata_directory: str | None = None) -> str:
    """Points at the checkout, where the package finds the library that `./dev build` makes."""
    return write_wheel(wheel_directory, {"mclab.pth": f"{PACKAGE.parent}\n".encode()})


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    sdist_name = f"{NAME}.tar.gz"
    with tarfile.open(Path(sdist_directory, sdist_name), "w:gz") as sdist:
        for name in SDIST_CONTENTS:
            sdist.add(ROOT / name, f"{NAME}/{name}",
                      filter=lambda entry: None if "__pycache__" in entry.name else entry)
        entry = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        entry.size = len(metadata())
        sdist.addfile(entry, io.BytesIO(metadata()))
    return sdist_name
