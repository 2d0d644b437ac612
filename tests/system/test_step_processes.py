"""The processes that run a refresh's steps."""

import os
import time
from contextlib import closing

from parityflow.flows.runtime import step_processes


def test_a_long_step_ends_the_idle_process_and_another_takes_its_place(monkeypatch):
    monkeypatch.setattr(step_processes, "_LONG_STEP_SECONDS", 600)
    with closing(step_processes.Processes(2)) as processes:
        own_id = processes.remote(os.getpid)
        before = {own_id(), own_id()}
        with monkeypatch.context() as patch:
            patch.setattr(step_processes, "_LONG_STEP_SECONDS", 0.1)
            processes.remote(time.sleep)(2)
        after = {own_id(), own_id()}
    assert (len(before), len(after), len(before & after)) == (2, 2, 1)
