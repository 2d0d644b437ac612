"""Processes that run steps side by side, which Python's threads can do only in part.

Each is this file run as a program. `multiprocessing` would import the user's script again in every one. A process
ends when its standard input closes, so even a killed refresh leaves none behind for longer than a step.
"""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from functools import wraps
from queue import Empty, SimpleQueue
from threading import Timer
from typing import Any

import polars as pl

from parityflow.flows.runtime.faults import redact_errors
from parityflow.flows.runtime.runner import Step
from parityflow.flows.runtime.tuning import tune_this_process

Process = subprocess.Popen[bytes]
# A step this long is a large one, and needs the memory that idle processes keep. Each takes a second to start again.
_LONG_STEP_SECONDS = 5


class Processes:
    def __init__(self, count: int) -> None:
        self._started: list[Process] = []
        self._closed = False
        self._cores_each = max(pl.thread_pool_size() // count, 1)
        # None holds the place of one that is started only when there is work for it.
        self._idle: SimpleQueue[Process | None] = SimpleQueue()
        for _ in range(count):
            self._idle.put(None)

    def remote(self, step: Step) -> Step:
        @wraps(step)
        def there(*arguments: Any) -> Any:
            process = self._idle.get()
            if_long = Timer(_LONG_STEP_SECONDS, self.end_idle)
            if_long.start()
            try:
                process = process or self._start()
                succeeded, answer = _asked(process, pickle.dumps((step, arguments)))
            except (EOFError, OSError, pickle.UnpicklingError):
                process = None
                if self._closed:
                    raise RuntimeError("the refresh was stopped") from None
                raise OSError(f"A process died in the step {step.__name__}, perhaps for lack of memory") from None
            finally:
                if_long.cancel()
                self._idle.put(process)
            if not succeeded:
                raise answer
            return answer

        return there

    def _start(self) -> Process:
        if self._closed:
            raise EOFError
        # -P keeps the user's folder off the import path.
        command = [sys.executable, "-P", "-m", __name__]
        environment = {"POLARS_MAX_THREADS": str(self._cores_each), **os.environ}
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._started.append(process)
        return process

    def end_idle(self) -> None:
        idle = []
        with suppress(Empty):
            while True:
                idle.append(self._idle.get_nowait())
        for process in idle:
            self._idle.put(None)
            if process:
                _end(process)

    def close(self) -> None:
        self._closed = True
        for process in self._started:
            _end(process)


def _end(process: Process) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, [process.stdin, process.stdout]):
        with suppress(OSError):
            pipe.close()


def _asked(process: Process, call: bytes) -> Any:
    assert process.stdin and process.stdout
    process.stdin.write(call)
    process.stdin.flush()
    return pickle.load(process.stdout)


def main() -> None:
    tune_this_process()
    # Ctrl-C is for the refresh, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a library prints must not pass for an answer.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(EOFError, OSError), answers:
        while True:
            step, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer = True, redact_errors(step)(*arguments)
            except Exception as error:
                answer = False, error
            answers.write(pickle.dumps(answer))
            answers.flush()


if __name__ == "__main__":
    main()
