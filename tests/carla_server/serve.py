"""The transport: msgpack-rpc on one port, and sensor streams on another. Prints a line once it serves."""

import argparse
import contextlib
import os
import socket
import struct
import sys
import threading
import time
from pathlib import Path

import msgpack

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from carla_server import bound
from carla_server.blueprints import BLUEPRINTS
from carla_server.calls import WORLD_STREAM, Calls
from carla_server.world import Refused

FREE_RUNNING = 0.02  # s between the frames of a server that nobody ticks
LATE = 0.004  # s by which every tenth frame's sensor data trails the tick


def background(target, *arguments):
    threading.Thread(target=target, args=arguments, daemon=True).start()


class Server:
    def __init__(self, port, stream_port):
        self.rpc, self.streams = bound(port), bound(stream_port)
        self.streams.listen()
        self.rpc.listen()
        self.calls = Calls(stream_port)
        self.world = self.calls.world
        self.lock = threading.Lock()
        self.subscribers = {}  # sockets by stream id
        self.published = self.world.frame

    def run(self):
        background(self.accept, self.rpc, self.answer)
        background(self.accept, self.streams, self.subscribe)
        while True:
            time.sleep(FREE_RUNNING)
            with self.lock:
                if not self.world.synchronous:
                    self.world.step()
                    self.publish()

    def accept(self, listener, handler):
        while True:
            connection, _ = listener.accept()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            background(handler, connection)

    def answer(self, connection):
        requests = msgpack.Unpacker()
        with connection, contextlib.suppress(ConnectionError):
            while chunk := connection.recv(1 << 16):
                requests.feed(chunk)
                for _, number, name, (_, *arguments) in requests:
                    if name == "tick_cue":
                        self.await_listeners()
                    with self.lock:
                        reply = msgpack.packb([1, number, *self.result(name, arguments)])
                        try:
                            connection.sendall(reply)
                        finally:
                            self.publish()

    def await_listeners(self):
        deadline = time.monotonic() + 2.0
        while self.calls.awaited:
            stream = self.calls.awaited.pop()
            while not (self.subscribers.get(stream) or self.world.tricks.silent_frames or time.monotonic() > deadline):
                time.sleep(0.001)

    def result(self, name, arguments):
        if not hasattr(self.calls, name):
            print(f"stand-in CARLA server: no call named {name}", file=sys.stderr)
            return "unknown call", None
        try:
            value = getattr(self.calls, name)(*arguments)
        except Refused as refusal:
            return None, [[0, [str(refusal)]]]
        if name == "apply_batch":
            return None, value
        return None, [[False]] if value is None else [[1, value]]

    def subscribe(self, connection):
        """Frames that pass before a subscriber has connected are lost to it."""
        with connection, contextlib.suppress(OSError, struct.error):
            (stream,) = struct.unpack("<I", connection.recv(4, socket.MSG_WAITALL))
            with self.lock:
                self.subscribers.setdefault(stream, []).append(connection)
            with contextlib.suppress(OSError):
                connection.recv(1)
            with self.lock:
                self.subscribers[stream].remove(connection)

    def publish(self):
        """The snapshot goes first, so the client's tick returns before the sensors' data is out."""
        if self.published == self.world.frame:
            return
        self.published = self.world.frame
        self.send(WORLD_STREAM, self.world.snapshot())
        readings = list(self.world.readings())
        if readings and self.published % 10 == 0:
            time.sleep(LATE)
        for stream, message in readings:
            self.send(stream, message)

    def send(self, stream, message):
        for connection in self.subscribers.get(stream, ()):
            with contextlib.suppress(OSError):
                connection.sendall(struct.pack("<I", len(message)) + message)


def compile_kernels():
    """Before the port opens, so that no client's timeout runs out on it."""
    world = Calls(0).world
    car, _ = (world.spawn([0, "vehicle.audi.tt", []], [[x, 0.0, 0.1], [0.0] * 3], None) for x in (0.0, 8.0))
    for kind in ("sensor.other.radar", "sensor.other.collision"):
        world.spawn([0, kind, BLUEPRINTS[kind].attributes], [[3.0, 0.0, 1.0], [0.0] * 3], car)
    for _ in range(4):
        world.step()
        list(world.readings())


def leave_with_parent():
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int)
    parser.add_argument("stream_port", type=int)
    parser.add_argument("--until-stdin-ends", action="store_true")
    parser.add_argument("--town", type=Path, help="an OpenDRIVE file to offer under its name, as a harness needs")
    options = parser.parse_args()
    compile_kernels()
    server = Server(options.port, options.stream_port)
    if options.town:
        server.calls.misbehave({"towns": {options.town.stem: options.town.read_text("utf-8")}, "silent_frames": 0})
        server.calls.load_new_episode(options.town.stem, True, 0)  # Traffic Manager does not survive an empty map
    if options.until_stdin_ends:
        background(leave_with_parent)
    print("serving", flush=True)
    server.run()
