"""What `build` and `emulate` do that needs neither a compiler nor an emulator."""

import os
import subprocess

import numpy as np
import pytest

from cardiolet.cli import main
from cardiolet.device.bundle import STAMP
from cardiolet.device.freeze import EDITS, commit_of, files_beside, frozen_sources
from cardiolet.device.image.uf2 import CHIPS, pack, unpack
from cardiolet.errors import InputError
from cardiolet.recording import Recording
from cardiolet.sim.emulator.serving import repeated

FLASH = bytes(range(256)) * 5


@pytest.fixture
def cardiolet(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, "".join(capsys.readouterr())

    return run


def checkout(folder, minor):
    (folder / "py").mkdir(parents=True)
    version = f"#define MICROPY_VERSION_MAJOR 1\n#define MICROPY_VERSION_MINOR {minor}\n"
    (folder / "py" / "mpconfig.h").write_text(version)
    return folder


@pytest.mark.parametrize("chip", CHIPS.values())
def test_a_uf2_file_gives_back_its_flash_and_its_chip(chip):
    content = pack(FLASH, chip)
    assert unpack(content) == (FLASH, chip)
    assert (content[:4], content[508:512].hex()) == (b"UF2\n", "306fb10a")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda good: b"", "not a UF2"),
        (lambda good: bytes(len(good)), "not a UF2"),
        (lambda good: good[:-512], "4 of its 5 blocks"),
        (lambda good: good[:28] + b"\x01" + good[29:], "not for a Pico"),
        (lambda good: good[:15] + b"\x20" + good[16:], "outside the flash"),
        (lambda good: good + pack(FLASH, CHIPS["RP2350"]), "one kind of chip"),
    ],
)
def test_a_spoilt_uf2_file_is_refused(spoil, cause):
    with pytest.raises(InputError, match=cause):
        unpack(spoil(pack(FLASH, CHIPS["RP2040"])))


def test_over_an_image_only_what_differs_is_copied():
    def bundle(second, stamp):
        modules = {"cardiolet/a.mpy": b"M\x06\x00a", "cardiolet/p/b.mpy": second}
        return modules | {"cardiolet/c.bin": b"c", STAMP: stamp, "main.py": b""}

    frozen, edited = {}, bundle(b"M\x06\x00B", b"1 new\n")
    exec(frozen_sources(bundle(b"M\x06\x00b", b"1 old\n"), "abc")["cardiolet_stamp.py"], frozen)
    assert frozen["FILES"] == {"c.bin": b"c"}
    files = files_beside(edited, (frozen["STAMP"], frozen["DIGESTS"]))
    assert list(files) == ["cardiolet/p/b.mpy", EDITS, STAMP, "main.py"]
    assert files[EDITS] == b"1 old\n/p/b.mpy"
    assert files_beside(edited, None) == files_beside(edited, (b"1 old\n", None)) == edited


def test_the_commit_says_when_the_firmware_is_not_quite_it(tmp_path, monkeypatch):
    def git(*arguments):
        command = ["git", "-C", tmp_path, "-c", "user.name=a", "-c", "user.email=a@a", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    monkeypatch.setattr("cardiolet.device.freeze.BOARDS", tmp_path)
    (tmp_path / "main.py").write_text("")
    git("init")
    assert commit_of(tmp_path)[0].isdigit() and "." in commit_of(tmp_path)
    git("add", ".")
    git("commit", "-m", "First")
    assert commit_of(tmp_path) == git("rev-parse", "HEAD")
    (tmp_path / "main.py").write_text("edit")
    assert commit_of(tmp_path) == git("rev-parse", "HEAD") + "-dirty"


def test_build_and_emulate_say_what_is_wrong(cardiolet, tmp_path, monkeypatch):
    monkeypatch.delenv("IDF_PATH", raising=False)
    uf2, binary, port = tmp_path / "a.uf2", tmp_path / "a.bin", tmp_path / "port"
    old, new = checkout(tmp_path / "old", 22), checkout(tmp_path / "new", 26)
    (taken := tmp_path / "taken").write_text("mine")
    for arguments, cause in [
        (("build", "uno", "--out", uf2), "choose from esp32, esp32s3, pico, pico2, pico_w"),
        (("build", "pico", "--out", binary), "is a .uf2 file"),
        (("build", "pico", "--out", uf2, "--micropython", tmp_path), "no py/mpconfig.h"),
        (("build", "pico-w", "--out", uf2, "--micropython", old), "MicroPython 1.22: use 1.25"),
        (("build", "pico", "--out", uf2, "--micropython", new), "make -C ports/rp2 submodules"),
        (("build", "esp32", "--out", binary), "name it with --micropython"),
        (("build", "esp32", "--out", binary, "--micropython", new), "needs ESP-IDF"),
        (("emulate", taken, "--port", port), "taken is not a UF2 file"),
        (("emulate", taken, "--stock", "--port", port), "not both"),
        (("emulate", "--port", taken), "taken exists"),
        (("emulate", "--port", "rp2040"), "is a --target"),
        (("emulate", "--port", tmp_path / "no" / "port"), "there is no folder"),
    ]:
        status, said = cardiolet(*arguments)
        assert (status, said.count("\n"), cause in said) == (2, 1, True), said
    assert taken.read_text() == "mine" and not uf2.exists()


def test_an_esp32_is_built_by_its_port_s_makefile(cardiolet, tmp_path, monkeypatch):
    """The Makefiles are stand-ins: this shows what they are asked, and nothing about ESP-IDF."""
    tree = checkout(tmp_path / "micropython", 26)
    recipes = {
        "mpy-cross": "all:\n\ttrue\n",
        "ports/esp32": "submodules:\n\tmkdir -p $(BUILD)\n"
        "all:\n\t(echo $(BOARD); cat $(FROZEN_MANIFEST)) >$(BUILD)/firmware.bin\n",
    }
    for folder, recipe in recipes.items():
        (tree / folder).mkdir(parents=True)
        (tree / folder / "Makefile").write_text(recipe)
    (tmp_path / "idf.py").touch(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("IDF_PATH", str(tmp_path))
    monkeypatch.setenv("CARDIOLET_CACHE", str(tmp_path / "cache"))
    out = tmp_path / "s3.bin"
    assert cardiolet("build", "esp32s3", "--out", out, "--micropython", tree)[0] == 0
    assert out.read_text().startswith("ESP32_GENERIC_S3\n")
    assert "'monitor/pipeline.mpy'" in out.read_text() and "module('main.py')" in out.read_text()


@pytest.mark.parametrize(("start", "stop"), [(0, 5), (3, 14), (10, 10), (9, 11), (5, 10)])
def test_an_emulated_board_s_patient_starts_again_at_the_end(start, stop):
    patient = repeated(Recording.from_array(np.arange(5.0), 360, pulse=np.arange(5.0)))
    expected = [at % 5 for at in range(start, stop)]
    assert (
        list(patient.read(start, stop)[:, 0]) == list(patient.read_pulse(start, stop)) == expected
    )
