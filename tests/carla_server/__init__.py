"""A stand-in CARLA server for the real `carla` client, on a free loopback port and in a process of its own.

It speaks CARLA's wire protocol over the embedded car and ray casting, in CARLA's conventions and with its awkward
habits. It shares no frame conversion with the product, so a wrong sign cannot cancel out. It says nothing about
Unreal's physics or assets.
"""

import socket
import subprocess
import sys
from pathlib import Path

import msgpack

HOST = "127.0.0.1"
COMMAND = [sys.executable, str(Path(__file__).with_name("serve.py"))]


def call(port, name, *arguments):
    """One of the server's own calls, which no CARLA client knows."""
    with socket.create_connection((HOST, port), 30) as connection:
        connection.sendall(msgpack.packb([0, 0, name, [[False], *arguments]]))
        ((_, result),) = next(msgpack.Unpacker(connection.makefile("rb", buffering=0), strict_map_key=False))[3]
        return result


class StandIn:
    host = HOST

    def __init__(self):
        self._process = subprocess.Popen(
            [*COMMAND, "--until-stdin-ends"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.port = int(self._process.stdout.readline())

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
