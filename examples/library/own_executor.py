"""An executor of your own needs only `submit`. This one lends each evaluation one of a few devices."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from gopt_cli import minimize

current = threading.local()


class DevicePool(Executor):
    def __init__(self, devices: list[str]) -> None:
        self.free: queue.SimpleQueue[str] = queue.SimpleQueue()
        for device in devices:
            self.free.put(device)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()

        def work() -> None:
            current.device = self.free.get()
            try:
                future.set_result(function(*arguments, **keywords))
            except BaseException as error:
                future.set_exception(error)
            finally:
                self.free.put(current.device)

        future.set_running_or_notify_cancel()
        threading.Thread(target=work).start()
        return future


def simulate(x: np.ndarray) -> float:
    assert current.device in ("gpu0", "gpu1")  # A real simulation would run there.
    return float((x[0] - 2.5) ** 2 + (x[1] - 1.3) ** 2)


if __name__ == "__main__":
    pool = DevicePool(["gpu0", "gpu1"])
    result = minimize(simulate, [(0, 10), (0, 5)], method="DIRECT", max_evaluations=200, executor=pool, workers=2)
    print(result.message, result.nfev, *result.x)
