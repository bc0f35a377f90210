"""The virtual board as a process: a loopback socket is its serial port, and a folder its flash."""

import json
import os
import socket  # type: ignore[import-not-found]  # not on a Pico, where this file never runs
import sys

from simulator import session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def listen(port: int) -> "Any":
    server = socket.socket()
    server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    server.bind(socket.getaddrinfo("127.0.0.1", port, socket.AF_INET)[0][-1])
    server.listen(1)
    return server


def serve_jobs(port: int) -> None:
    """Play each job that arrives, as a line of JSON, in the folder that it names."""
    server = listen(port)
    print(
        "listening", sys.implementation.name + "-" + ".".join(str(n) for n in sys.implementation.version[:3])
    )
    sys.stdout.flush()
    stream = server.accept()[0].makefile("rwb", 0)
    while True:
        line = stream.readline()
        if not line:
            return
        job = json.loads(line)
        os.chdir(job["folder"])
        lines: list[str] = []
        session.play(job, lines.append)
        os.chdir("..")
        data = memoryview("".join(lines).encode())
        while len(data):
            data = data[stream.write(data) :]
