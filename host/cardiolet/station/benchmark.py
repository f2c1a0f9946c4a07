"""Whether the station holds many simulated beds in real time, as a page would see it."""

import asyncio
import os
import time
from typing import Any

import aiohttp

from cardiolet.errors import TargetError
from cardiolet.station.history import queries
from cardiolet.station.sources import open_sources
from cardiolet.station.ward import Ward
from cardiolet.station.web.access import Access
from cardiolet.timeline import SAMPLE_HZ

_RHYTHMS = ("sinus", "bigeminy", "af", "vt", "paced", "st_elevation", "salvo", "motion")
_SETTLING_SECONDS = 3
_SCREEN_SECONDS = 0.1
_LATE_SECONDS = 0.5  # What a bed may be behind at the end, the 100 ms between messages included.


def benchmark(bed_count: int, seconds: float, target: str = "unix") -> dict[str, Any]:
    """Every bed has three leads, a pulse and a screen, and one screen is being watched."""
    specs = [f"sim:{_RHYTHMS[n % len(_RHYTHMS)]},lead_in=10" for n in range(bed_count)]
    ward = Ward(open_sources(specs, target=target))
    before = os.times()
    results = asyncio.run(_measure(ward, seconds))
    after = os.times()  # The boards count only once they have ended, so this has their start too.
    boards = sum(after[2:4]) - sum(before[2:4])
    played = sum(bed.stay.stop - bed.stay.first for bed in ward.beds) / bed_count / SAMPLE_HZ
    results["boards_cpu_percent"] = round(100 * boards / played, 1)
    faults = results["lost_samples"] + results["beds_flagged_silent"]
    return results | {"real_time": not faults and results["most_behind_seconds"] < _LATE_SECONDS}


async def _measure(ward: Ward, seconds: float) -> dict[str, Any]:
    async with ward.serving(Access(), 0) as url, aiohttp.ClientSession(url) as session:
        while any(bed.state == "starting" for bed in ward.beds):
            await asyncio.sleep(0.1)
        if failed := [bed for bed in ward.beds if not bed.lead_names]:
            raise TargetError(f"{failed[0].name}: {failed[0].alarms.shown()[0][-1]}")
        await asyncio.sleep(_SETTLING_SECONDS)
        screen = asyncio.create_task(_watch_screen(session))
        try:
            before = await _history_bytes(ward)
            results = await _watch_page(session, seconds)
        finally:
            screen.cancel()
        grown, samples = (b - a for a, b in zip(before, await _history_bytes(ward), strict=True))
        return results | {
            "history_mb_a_bed_day": round(grown / 1e6 * 86400 * SAMPLE_HZ / max(samples, 1)),
            "lost_samples": sum(bed.lost_samples for bed in ward.beds),
        }


async def _history_bytes(ward: Ward) -> tuple[int, int]:
    """The size of the history, and the samples of all beds that it holds."""
    for bed in ward.beds:
        bed.save()
    samples = sum(bed.stay.stop - bed.stay.first for bed in ward.beds)
    return await asyncio.wrap_future(ward.history.ask(queries.size_bytes)), samples


async def _watch_page(session: aiohttp.ClientSession, seconds: float) -> dict[str, Any]:
    async with session.ws_connect("/socket", max_msg_size=0) as socket:
        beds = (await socket.receive_json())["beds"]
        start, cpu_start = time.monotonic(), time.process_time()
        samples, heard = dict.fromkeys(beds, 0), dict.fromkeys(beds, start)
        silent, longest_wait, now = set(), 0.0, start
        while now - start < seconds:
            news, now = await socket.receive_json(), time.monotonic()
            for number, bed in news["beds"].items():
                longest_wait = max(longest_wait, now - heard[number])
                if "traces" in bed:
                    samples[number] += len(bed["traces"]["signals"][0])
                    heard[number] = now
                if bed.get("summary", {}).get("state") == "silent":
                    silent.add(number)
        played = max(1, sum(samples.values())) / len(beds) / SAMPLE_HZ  # Less, on a busy machine.
        return {
            "beds": len(beds),
            "seconds": round(now - start, 1),
            "most_behind_seconds": round(
                max(0, now - start - min(samples.values()) / SAMPLE_HZ), 2
            ),
            "longest_wait_seconds": round(longest_wait, 2),
            "beds_flagged_silent": len(silent),
            "station_cpu_percent": round(100 * (time.process_time() - cpu_start) / played, 1),
        }


async def _watch_screen(session: aiohttp.ClientSession) -> None:
    while True:
        async with session.get("/beds/1/screen") as response:
            await response.read()
        await asyncio.sleep(_SCREEN_SECONDS)
