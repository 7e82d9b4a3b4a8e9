"""Starts processes, starts again those that die, and ends them all."""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import psutil

from upstairs.server.launcher import LaunchError, rotation
from upstairs.server.launcher.folder import DataFolder

RECORD = "run/children.json"
RESTARTS = "run/restarts.json"
LOOK_EVERY_S = 5  # At whether each child answers, and at the size of its log.
HUNG_AFTER_S = 60
START_WITHIN_S = 120
STOP_WITHIN_S = 10  # Then a child is killed.


class Stopped(Exception):
    """The launcher was asked to stop."""


@dataclass
class Child:
    name: str
    command: Sequence[str]
    stop_signal: signal.Signals = signal.SIGTERM
    before_start: Callable[[], None] = lambda: None
    answers: Callable[[], bool] = lambda: True
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    started_at: float = field(default=0, init=False)
    answered_at: float = field(default=0, init=False)
    restarts: int = field(default=0, init=False)

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None


class Children:
    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.all: list[Child] = []
        self.stopping = False

    def stop_on_signals(self) -> None:
        for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if each != signal.SIGHUP or signal.getsignal(each) != signal.SIG_IGN:  # Respect nohup.
                signal.signal(each, lambda *_: setattr(self, "stopping", True))

    def start(self, child: Child) -> None:
        if child not in self.all:
            self.all.append(child)
        child.before_start()
        command = list(child.command)
        # On Linux, children end even if the launcher is killed outright.
        if setpriv := shutil.which("setpriv"):
            command = [setpriv, "--pdeathsig", child.stop_signal.name, "--", *command]
        with (self.folder.private("logs") / f"{child.name}.log").open("ab") as log:
            # In its own session, a child does not see Ctrl-C: the launcher stops them in order.
            child.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        child.started_at = child.answered_at = time.monotonic()
        running = [
            psutil.Process(each.process.pid)
            for each in self.all
            if each.process and each.process.returncode is None
        ]
        with suppress(OSError):  # On a full disk, the children still matter more than the record of them.
            self.folder.write(RECORD, [{"pid": each.pid, "created": each.create_time()} for each in running])
            self.folder.write(RESTARTS, {each.name: each.restarts for each in self.all})

    def wait_until(self, ready: Callable[[], bool], what: str) -> None:
        """While starting, a child that dies is a fault to report, not one to retry."""
        give_up_at = time.monotonic() + START_WITHIN_S
        while not self.stopping:
            if dead := next((child for child in self.all if not child.running), None):
                raise LaunchError(f"The {dead.name} process stopped while starting.{self._last_words(dead)}")
            if ready():
                return
            if time.monotonic() > give_up_at:
                raise LaunchError(
                    f"{what} was not ready in {START_WITHIN_S} s. See {self.folder.path / 'logs'}."
                )
            time.sleep(0.05)
        raise Stopped

    def watch(self, say: Callable[[str], None]) -> None:
        """Until asked to stop. A child that keeps dying is started at most once in two seconds."""
        looked_at = time.monotonic()
        while not self.stopping:
            for child in self.all:
                if not child.running and time.monotonic() - child.started_at > 2:
                    child.restarts += 1
                    say(f"The {child.name} process stopped; starting it again (restart {child.restarts}).")
                    self.start(child)
            if time.monotonic() - looked_at > LOOK_EVERY_S:
                for child in self.all:
                    self._kill_if_hung(child, say)
                    rotation.rotate(self.folder.path / "logs" / f"{child.name}.log")
                looked_at = time.monotonic()
            time.sleep(0.1)

    def _kill_if_hung(self, child: Child, say: Callable[[str], None]) -> None:
        if child.process is None or not child.running:
            return
        with suppress(psutil.Error):
            process = psutil.Process(child.process.pid)
            if process.status() != psutil.STATUS_STOPPED and child.answers():
                child.answered_at = time.monotonic()
            elif time.monotonic() - child.answered_at > HUNG_AFTER_S:
                say(f"The {child.name} process has not answered for {HUNG_AFTER_S} s; killing it.")
                for each in (*process.children(), process):
                    each.kill()

    def stop(self, children: Sequence[Child]) -> None:
        running = [(child, child.process) for child in children if child.process and child.running]
        for child, process in running:
            process.send_signal(child.stop_signal)
        asked_at = time.monotonic()
        for _, process in running:
            try:
                process.wait(max(0, asked_at + STOP_WITHIN_S - time.monotonic()))
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()

    def _last_words(self, child: Child) -> str:
        log = self.folder.path / "logs" / f"{child.name}.log"
        lines = log.read_text(errors="replace").splitlines()[-8:]
        return "".join(f"\n  {line}" for line in lines) + f"\nThe whole log is {log}."


@contextmanager
def children_of(folder: DataFolder) -> Iterator[Children]:
    """For the holder of the folder's lock. None of them outlives the block."""
    _end_leftovers(folder)
    children = Children(folder)
    try:
        yield children
    finally:
        children.stop(children.all)
        folder.remove(RECORD)
        folder.remove(RESTARTS)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def wait_for_exit(processes: Sequence[psutil.Process]) -> None:
    give_up_at = time.monotonic() + STOP_WITHIN_S
    while any(map(is_alive, processes)) and time.monotonic() < give_up_at:
        time.sleep(0.05)


def _end_leftovers(folder: DataFolder) -> None:
    """Children of a killed launcher. Each is known by its id and its start time, since ids are reused."""
    leftovers = []
    for record in folder.read(RECORD) or []:
        with suppress(psutil.Error):
            process = psutil.Process(record["pid"])
            if abs(process.create_time() - record["created"]) < 1:
                process.kill()
                leftovers.append(process)
    wait_for_exit(leftovers)
