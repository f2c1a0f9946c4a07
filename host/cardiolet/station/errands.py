"""Commands to a board, each from a thread of its own, so that a lost one holds up no other."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any


def errand(work: Callable[..., Any], *arguments: Any) -> Future:
    outcome = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work(*arguments))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome
