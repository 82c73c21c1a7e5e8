"""Time and memory of whole processes."""

import os
import resource
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


class RunFailed(Exception):
    """A program did not finish with status 0 within its limits."""


@dataclass(frozen=True)
class Command:
    """A command line, and the folder that it runs in."""

    words: Sequence[str | Path]
    folder: Path
    checks_status: bool = True
    # A folder that the program fills. It is deleted before the clock starts, so that every round does the same work.
    fills: str | None = None
    # Whether its result is what it writes to standard error.
    reads_log: bool = False


@dataclass(frozen=True)
class Run:
    """One finished process."""

    seconds: float
    peak_bytes: int
    output: str


@dataclass(frozen=True)
class Runner:
    """Runs programs, each under a cap on time and memory."""

    timeout: float
    memory_bytes: int
    rounds: int
    repeat_seconds: float

    def run(self, command: Command) -> Run:
        """Run a program once, and measure it from its start to its exit."""
        if command.fills:
            shutil.rmtree(command.folder / command.fills, ignore_errors=True)
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            process = subprocess.Popen(
                command.words, cwd=command.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
            )
            resource.prlimit(process.pid, resource.RLIMIT_AS, (self.memory_bytes, self.memory_bytes))
            watchdog = threading.Timer(self.timeout, process.kill)
            watchdog.start()
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            watchdog.cancel()
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode < 0 or (process.returncode > 0 and command.checks_status):
                errors.seek(0)
                detail = errors.read().decode(errors="replace").strip()[-200:]
                cause = "ran out of time" if seconds >= self.timeout else f"ended with status {process.returncode}"
                raise RunFailed(f"`{' '.join(map(str, command.words))}` {cause} {detail}".strip())
            result = errors if command.reads_log else output
            result.seek(0)
            return Run(seconds, 1024 * usage.ru_maxrss, result.read().decode(errors="replace"))

    def repeat(self, commands: Sequence[Command]) -> list[Run]:
        """Each command's run of median time, over `rounds` rounds or until each has had `repeat_seconds`.

        The commands take turns, so that a slow spell hits them all. Every other round goes backwards, so that
        none always runs on the caches that another has warmed.
        """
        series: list[list[Run]] = [[] for _ in commands]
        turns = list(zip(commands, series, strict=True))
        for _ in range(self.rounds):
            for command, runs in turns:
                runs.append(self.run(command))
            turns.reverse()
            if min(sum(run.seconds for run in runs) for runs in series) >= self.repeat_seconds:
                break
        return [sorted(runs, key=lambda run: run.seconds)[(len(runs) - 1) // 2] for runs in series]


def megabytes(run: Run) -> str:
    """A run's peak memory. A child starts at the size of this process, so less cannot be told."""
    floor = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"<{floor / 1e6:.0f}" if run.peak_bytes <= floor else f"{run.peak_bytes / 1e6:.0f}"
