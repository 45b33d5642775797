"""A local CARLA server that we start and stop ourselves."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence

from ...core.errors import SimulatorError


def listening(host: str, port: int, timeout: float) -> bool:
    try:
        socket.create_connection((host, port), timeout).close()
    except OSError:
        return False
    return True


class LaunchedServer:
    """Runs `command`, with `{port}` filled in, and waits until the port opens."""

    def __init__(self, command: Sequence[str], host: str, port: int, patience: float) -> None:
        if listening(host, port, 1.0):
            raise SimulatorError(f"{host}:{port} is already in use: choose another sim.port, or drop sim.launcher")
        words = [word.replace("{port}", str(port)) for word in command]
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `stop`)
        try:
            # In a group of its own, the server outlasts Ctrl-C until we have tidied up.
            self._process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=self._output, stderr=subprocess.STDOUT, start_new_session=True
            )
        except OSError as error:
            self._output.close()
            raise SimulatorError(f"sim.launcher: cannot run {words[0]}: {error.strerror}") from error
        try:
            self._await_port(host, port, patience)
        except BaseException:
            self.stop()
            raise

    def _await_port(self, host: str, port: int, patience: float) -> None:
        deadline = time.monotonic() + patience
        while not listening(host, port, 1.0):
            if (status := self._process.poll()) is not None:
                self._output.seek(0)
                said = self._output.read()[-400:].decode(errors="replace").strip()
                raise SimulatorError(f"sim.launcher ended with status {status} before opening port {port}: {said}")
            if time.monotonic() > deadline:
                raise SimulatorError(f"sim.launcher did not open port {port} within sim.load_timeout ({patience:g} s)")
            time.sleep(0.1)

    def stop(self) -> None:
        """End the whole group, since CARLA's start-up script leaves the work to a child."""
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._process.pid)], capture_output=True, check=False)
        else:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._output.close()
