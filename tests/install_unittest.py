"""Put MicroPython's `unittest`, which pip cannot install, into this virtual environment."""

import hashlib
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

TARGET = Path(sys.prefix) / "micropython-lib" / "unittest.py"
SHA256 = "83b4a65c44b2f6382bc3dd8fbbe002b5679dbfc3744b99eaa59802e6fd14cf67"


def pip_setting(name):
    for section in ("install", "global", ":env:"):
        command = [sys.executable, "-m", "pip", "config", "get", f"{section}.{name}"]
        if value := subprocess.run(command, capture_output=True, text=True).stdout.strip():
            return value
    return None


def install():
    index = pip_setting("index-url")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "unearth", "-d", folder, "micropython-unittest==0.4"]
        subprocess.run(command + (["-i", index] if index else []), check=True, capture_output=True)
        (archive,) = Path(folder).iterdir()
        if hashlib.sha256(archive.read_bytes()).hexdigest() != SHA256:
            sys.exit(f"{archive.name} does not have the expected checksum")
        with tarfile.open(archive) as files:
            source = files.extractfile("micropython-unittest-0.4/unittest.py").read()
    TARGET.parent.mkdir(exist_ok=True)
    TARGET.write_bytes(source)


if __name__ == "__main__" and not TARGET.exists():
    install()
