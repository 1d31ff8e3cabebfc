"""Run `launcher.py REPORT COMMAND...`, and write the command's wall time, CPU time and memory.

Linux starts a child's peak memory at its parent's, so the parent has to be this small.
"""

import os
import sys
import threading
import time
from pathlib import Path

SAMPLE_SECONDS = 0.1


def resident_bytes(pid: int) -> int:
    """Of a process and its descendants; 0 once it has gone, or where there is no /proc."""
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        lists = [file.read_text() for file in Path(f"/proc/{pid}/task").glob("*/children")]
    except OSError:
        return 0
    children = map(int, " ".join(lists).split())
    return pages * os.sysconf("SC_PAGE_SIZE") + sum(map(resident_bytes, children))


def main(report: str, *command: str) -> int:
    start, peak = time.perf_counter(), 0
    pid = os.posix_spawnp(command[0], command, os.environ)

    def watch() -> None:  # the kernel's peak is that of one process, and not of workers together
        nonlocal peak
        while True:
            time.sleep(SAMPLE_SECONDS)
            peak = max(peak, resident_bytes(pid))

    threading.Thread(target=watch, daemon=True).start()
    _, status, usage = os.wait4(pid, 0)
    wall = time.perf_counter() - start
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Path(report).write_text(f"{wall} {usage.ru_utime + usage.ru_stime} {max(peak, largest) / 1e6}")
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
