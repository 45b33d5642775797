"""A stand-in CARLA server for the real `carla` client, on a free loopback port and in a process of its own.

It speaks CARLA's wire protocol over the embedded car and ray casting, on the map's own heights, in CARLA's conventions
and with its awkward habits. It shares no frame conversion or map reader with the product, so a wrong sign cannot cancel
out. It says nothing about Unreal's physics or assets.
"""

import contextlib
import socket
import subprocess
import sys
from pathlib import Path

import msgpack

HOST = "127.0.0.1"
COMMAND = [sys.executable, str(Path(__file__).with_name("serve.py"))]


def bound(port=0):
    """A socket on a port that another such socket may share, as long as only one of them listens."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind((HOST, port))
    return holder


@contextlib.contextmanager
def deaf_port():
    """A port that stays ours, with nothing listening on it unless a stand-in is started there."""
    with bound() as holder:
        yield holder.getsockname()[1]


def call(port, name, *arguments):
    """One of the server's own calls, which no CARLA client knows."""
    with socket.create_connection((HOST, port), 30) as connection:
        connection.sendall(msgpack.packb([0, 0, name, [[False], *arguments]]))
        ((_, result),) = next(msgpack.Unpacker(connection.makefile("rb", buffering=0), strict_map_key=False))[3]
        return result


class StandIn:
    host = HOST

    def __init__(self):
        self._held = contextlib.ExitStack()  # so that the client of a dead server cannot reach a stranger
        self.port, streams = (self._held.enter_context(deaf_port()) for _ in range(2))
        command = [*COMMAND, str(self.port), str(streams), "--until-stdin-ends"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdout.readline(), "the stand-in CARLA server did not start"

    def misbehave(self, **tricks):
        """Replace the server's `Tricks`."""
        call(self.port, "misbehave", tricks)

    def ledger(self):
        """What the server holds and has been asked, from its own side."""
        return call(self.port, "ledger")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()
        self._held.close()
