"""Batches on a Dask cluster of real worker processes on loopback."""

import os
import subprocess
import sys
import time

import pytest
from distributed import LocalCluster

from cardiolet.cli import main
from cardiolet.errors import TargetError
from cardiolet.evaluate import batch
from cardiolet.evaluate.request import Request
from cardiolet.sim.interpreter import find_micropython

_WORKER = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]


def run(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["run", *map(str, arguments)])
    return stopped.value.code


def start_worker(address, folder, micropython):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *_WORKER]
    environment = os.environ | {"CARDIOLET_MICROPYTHON": str(micropython)}
    return subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)


def test_a_worker_killed_midway_loses_nothing(tmp_path):
    """The first worker's MicroPython kills that worker, so it always dies inside a record."""
    fatal = tmp_path / "fatal"
    fatal.write_text("#!/bin/sh\nkill -9 $PPID\n")
    fatal.chmod(0o755)
    inputs = [f"sim:sinus:10,rate={rate}" for rate in (60, 70, 80, 90, 100, 110)]
    options = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=0, silence_logs=50, **options) as cluster:
        address = cluster.scheduler_address
        workers = [start_worker(address, tmp_path, path) for path in (fatal, find_micropython())]
        try:
            deadline = time.monotonic() + 120
            while len(cluster.scheduler.workers) < 2 and time.monotonic() < deadline:
                time.sleep(0.1)
            assert run(*inputs, "--out", tmp_path / "cluster", "--scheduler", address) == 0
            assert [worker.poll() for worker in workers] == [-9, None]
            assert Request(tmp_path / "cluster", [], scheduler=address).map(abs, [-3, 2, -1]) == [
                3,
                2,
                1,
            ]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert run(*inputs, "--out", tmp_path / "here", "--jobs", 1) == 0
    here, there = (
        {path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}
        for folder in ("here", "cluster")
    )
    assert len(here) == 18
    assert there == here


def test_a_bad_address_gets_a_message():
    with pytest.raises(TargetError, match="no Dask scheduler answers"):
        list(batch.as_finished(abs, [1], 1, "", scheduler="nonsense://"))
