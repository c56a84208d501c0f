"""Showing a run's progress, and stopping it gently on Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from irbilevel import Record

TERMINAL_INTERVAL = 0.05
LOG_INTERVAL = 2.0


class Progress:
    """The loop's callback: one line that is rewritten on a terminal, or a line now and then in a log."""

    def __init__(self, shown: bool) -> None:
        self._shown, self._live = shown, shown and sys.stderr.isatty()
        self._started = self._due = time.monotonic()
        self._width, self._stopping = 0, False

    def __call__(self, record: Record) -> bool:
        """Show the iteration, and return whether the user has asked to stop."""
        if self._shown and (now := time.monotonic()) >= self._due:
            self._due = now + (TERMINAL_INTERVAL if self._live else LOG_INTERVAL)
            line = f"{_line(record)}  {now - self._started:.1f} s"
            self._width = max(self._width, len(line))
            sys.stderr.write(f"\r{line:{self._width}}" if self._live else f"{line}\n")
            sys.stderr.flush()
        return self._stopping

    def _stop(self, *_: object) -> None:
        if self._stopping:
            raise KeyboardInterrupt
        self._stopping = True

    @contextmanager
    def running(self) -> Iterator[None]:
        """Let Ctrl-C, or a scheduler's signal, end the run after its iteration. A second one ends it at once."""
        with ExitStack() as undo:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    undo.callback(signal.signal, number, signal.signal(number, self._stop))
            yield

    def clear(self) -> None:
        """Remove the live line."""
        if self._live and self._width:
            sys.stderr.write(f"\r{'':{self._width}}\r")


def _line(record: Record) -> str:
    notes, parts = record.notes, [f"iteration {record.iteration}", f"objective {record.objective:.7g}"]
    if "gap" in notes:
        parts.append("gap unknown" if notes["gap"] is None else f"gap {notes['gap']:.1e}")
    else:
        parts.append(f"infeasibility {record.restored_infeasibility:.1e}")
    if "round" in notes:
        parts.append(f"round {notes['round']}  bars {notes['bars']:,}")
    return "  ".join(parts)
