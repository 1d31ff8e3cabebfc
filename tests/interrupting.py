"""Ctrl-C for a script in a process of its own."""

import signal
import subprocess
import sys
import time


def stderr_after_ctrl_c(script, ready):
    """The script prints the line `ready` just before it waits."""
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as program:
        try:
            assert program.stdout.readline() == f"{ready}\n"
            time.sleep(0.2)
            program.send_signal(signal.SIGINT)
            return program.communicate(timeout=20)[1]
        finally:
            program.kill()
