"""A host at one end of the link. The tests run it inside a network namespace of their own.

`serve ADDRESS` echoes one TCP connection. `try ADDRESS CONTROL BYTES` pings it and has it echo.
"""

import json
import random
import socket
import struct
import sys
import threading
from contextlib import suppress

from wimaxbr.live.control.client import ask

PORT, PATIENCE_S = 7, 120


def serve(address):
    with socket.create_server((address, PORT)) as server:
        print(json.dumps({"type": "listening"}), flush=True)
        with server.accept()[0] as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := connection.recv(65536):
                connection.sendall(data)


def ping(address, payload):
    """Whether an ICMP echo came back whole. Few systems have the `ping` program in common."""
    total = 0x0800 + sum(struct.unpack(f">{len(payload) // 2}H", payload))
    request = struct.pack(">HHI", 0x0800, -total % 0xFFFF, 0) + payload
    with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP) as raw:
        raw.settimeout(10)
        raw.sendto(request, (address, 0))
        with suppress(TimeoutError):
            reply = raw.recv(2000)[20:]
            return reply[0] == 0 and reply[8:] == payload
    return False


def try_link(address, control, byte_count):
    def frame():
        return ask(control, "status", PATIENCE_S)["status"]["frame"]

    rng = random.Random(0)
    any(ping(address, b"ab") for _ in range(10))  # On a busy machine, ARP may time out.
    start = frame()
    pings = [ping(address, rng.randbytes(size)) for size in (56, 56, 56, 1472)]
    ping_frames = (frame() - start) / len(pings)
    sent, echoed = rng.randbytes(int(byte_count)), b""
    with socket.create_connection((address, PORT), PATIENCE_S) as connection:
        start = frame()
        threading.Thread(target=connection.sendall, args=(sent,)).start()
        while len(echoed) < len(sent) and (data := connection.recv(65536)):
            echoed += data
        frames = frame() - start
    result = {"pings": pings, "ping_frames": ping_frames, "is_intact": echoed == sent}
    print(json.dumps({"type": "result", **result, "frames": frames}))


if __name__ == "__main__":
    {"serve": serve, "try": try_link}[sys.argv[1]](*sys.argv[2:])
