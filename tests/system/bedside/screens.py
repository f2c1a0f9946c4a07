"""The pictures that the screens must match. Run this file to record them again."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from stage import HERE, presses, rehearse

RECORDED = HERE / "screens"
IMAGES = HERE.parents[2] / "docs" / "images"
NOON = 1773144000  # 10 March 2026

TILES = ["trends", "log", "alarms", "display", "limits", "strips"]
TILES += ["hours", "families", "histograms", "relearn", "clock", "patient", "demo"]


class Tour:
    def __init__(self):
        self.script, self.names, self._second = [], [], 0.5

    def do(self, *command):
        self._second += 0.1
        self.script.append([self._second, *command])

    def wait(self, seconds):
        self._second += seconds

    def shoot(self, name, keys=""):
        self.script += presses(self._second, keys + "p")
        self._second = self.script[-1][0]
        self.names.append(name)

    def press(self, keys):
        self.script += presses(self._second, keys)
        self._second = self.script[-1][0]

    def visit(self, tile, name=None):
        """From the live screen."""
        row, column = divmod(TILES.index(tile), 3)
        self.shoot(name or tile, "5" + "3" * row + "4" * column + "5")


def tour():
    t = Tour()
    t.shoot("power_on")
    t.do("set_clock", NOON - 12 * 3600)
    t.do("new_patient", "MRN-30391")
    t.do("live", 12 * 60 + 52)
    t.do("puppet", "pattern", "NNNV")
    t.wait(10)
    t.shoot("live")
    t.do("puppet", "pattern", "NV")
    t.do("puppet", "st_uv", 250)
    t.do("puppet", "pr_ms", 240)
    t.do("condition", "st_elevation", "250 uV in lead II")
    t.wait(6)
    t.shoot("st_and_pr", "2")
    t.shoot("one_lead", "1" + "4" + "11111")
    t.shoot("frozen", "3")
    t.do("condition", "st_elevation", None)
    t.do("puppet", "st_uv", 20)
    t.do("puppet", "pr_ms", 150)
    t.press("34442")
    t.do("puppet", "lost", 7)
    t.do("puppet", "hr", None)
    t.do("condition", "lead_off", "every lead")
    t.wait(3)
    t.shoot("lead_off")
    t.do("puppet", "lost", 0)
    t.do("condition", "lead_off", None)
    t.shoot("menu", "5")
    t.do("puppet", "hr", 190)
    t.do("puppet", "pattern", "NVV")
    t.wait(3)
    t.do("condition", "salvo", "three PVCs")
    t.do("condition", "extreme_tachy", "190 bpm")
    t.wait(3)
    t.shoot("high_alarm")
    t.do("condition", "salvo", None)
    t.visit("alarms")
    t.do("condition", "extreme_tachy", None)
    t.do("puppet", "hr", 75)
    t.press("122")
    t.visit("trends", "trends_15_min")
    t.shoot("trends_1_h", "4")
    t.shoot("trends_st", "5")
    t.shoot("trends_3_h", "54")
    t.shoot("trends_12_h", "4")
    for tile in ("log", "strips", "hours", "families", "histograms", "clock", "limits"):
        t.press("22")
        t.visit(tile)
    t.shoot("limit_changing", "544")
    t.press("522")
    t.visit("display")
    t.shoot("fast_and_large", "545" + "4" + "545" + "22" + "4" + "1111")
    t.visit("patient")
    t.shoot("patient_typed", "5" + "45" + "35")
    t.shoot("admitted", "33" + "4" * 7 + "5" + "111")
    t.do("new_patient", "Zoë Ångström 李 2026-03-10/0042")
    t.do("set", "display_gain", 50)
    t.do("set", "medium_alarms", 0)
    t.do("condition", "afib", "irregular")
    t.wait(3)
    t.shoot("alarms_off")
    t.do("condition", "vtach", "9 beats at 160 bpm")
    t.press("1")
    t.do("condition", "storage", "the flash is full")
    t.wait(1)
    t.shoot("acknowledged")
    t.press("34")
    t.wait(3)
    t.shoot("strip_saved")
    t.visit("log", "log_of_settings")
    t.do("condition", "vtach", None)
    t.press("22")
    t.visit("demo")
    t.press("4")
    t.wait(2)
    t.shoot("in_demo")
    return t


def take_pictures(scratch, settings=None):
    t = tour()
    source = f"sim:asystole:{t.script[-1][0] + 2:.0f},lead_in=0,leads=3,fs=360"
    run = rehearse(scratch, source, t.script, settings, parts=("puppet", "rehearsal"))
    return dict(
        zip([*t.names, "stopped"], [*run.panel.photos, run.panel.pixels()], strict=True)
    ), run


def enlarged(pixels):
    return Image.fromarray(pixels.repeat(2, 0).repeat(2, 1))


def contact_sheet(pictures, columns=3):
    framed = [np.pad(picture, ((4, 4), (4, 4), (0, 0)), constant_values=96) for picture in pictures]
    return np.vstack(
        [np.hstack(framed[at : at + columns]) for at in range(0, len(framed), columns)]
    )


def main():
    with tempfile.TemporaryDirectory() as scratch:
        pictures, _ = take_pictures(Path(scratch))
    RECORDED.mkdir(exist_ok=True)
    for path in RECORDED.glob("*.png"):
        path.unlink()
    for name, pixels in pictures.items():
        Image.fromarray(pixels).save(RECORDED / f"{name}.png", optimize=True)

    IMAGES.mkdir(parents=True, exist_ok=True)
    shown = ("menu", "trends_1_h", "trends_st", "log", "strips", "hours")
    shown += ("families", "histograms", "limit_changing")
    Image.fromarray(contact_sheet([pictures[name] for name in shown])).save(IMAGES / "pages.png")

    script = [[0.5, "new_patient", "MRN-30391"], [1, "set_clock", NOON + 9420], [131.53, "photo"]]
    source = "sim:sinus:30,leads=3,rate=84+trigeminy:104,rate=84,st=-160"
    with tempfile.TemporaryDirectory() as scratch:  # The README's picture is of the real analysis.
        enlarged(rehearse(Path(scratch), source, script).panel.photos[0]).save(
            IMAGES / "screen.png"
        )


if __name__ == "__main__":
    main()
