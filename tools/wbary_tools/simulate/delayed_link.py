"""Runs a command on two ranks, each in a network namespace of its own, over a slow link.

    unshare --net python -m wbary_tools.simulate.delayed_link GIGABITS MILLISECONDS COMMAND...

The link is two tap devices, between which this process passes the frames when they are due. Nothing
reaches the real network.
"""
from __future__ import annotations

import fcntl
import os
import select
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002
_ADDRESSES = "10.78.0.1", "10.78.0.2"


def _tap(name: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH", name.encode(), _TAP_WITHOUT_HEADER))
    return device


def _relay(taps: list[int], bytes_a_second: float, delay: float,
           job: subprocess.Popen[bytes]) -> None:
    queues: list[deque[tuple[float, bytes]]] = [deque(), deque()]
    free = [0.0, 0.0]
    while job.poll() is None:
        due = min((queue[0][0] for queue in queues if queue), default=time.monotonic() + .05)
        for tap in select.select(taps, [], [], max(due - time.monotonic(), 0))[0]:
            side, frame = taps.index(tap), os.read(tap, 1 << 17)
            free[side] = max(free[side], time.monotonic()) + len(frame) / bytes_a_second
            queues[side].append((free[side] + delay, frame))
        for side, queue in enumerate(queues):
            while queue and queue[0][0] <= time.monotonic():
                os.write(taps[1 - side], queue.popleft()[1])


def main() -> int:
    if [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))]:
        sys.exit("start this under unshare --net")
    taps = [_tap("tap0"), _tap("tap1")]
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(
            ["unshare", "--net", "--uts", "sh", "-c", "hostname other; echo; read _"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout is not None
        other.stdout.readline()
        enter = f"nsenter --target {other.pid} --net --uts"
        subprocess.run(["ip", "link", "set", "tap1", "netns", str(other.pid)], check=True)
        for side, prefix in enumerate(("", enter)):
            for words in ("link set lo up", f"link set tap{side} mtu 9000 txqueuelen 10000 up",
                          f"address add {_ADDRESSES[side]}/24 dev tap{side}"):
                subprocess.run(f"{prefix} ip {words}".split(), check=True)
        agent = Path(folder) / "agent"  # It stands in for ssh.
        agent.write_text(f'#!/bin/sh\nshift\nexec {enter} sh -c "$*"\n')
        agent.chmod(0o700)
        settings = {"plm_rsh_agent": str(agent), "pml": "ob1", "btl": "tcp,self",
                    "btl_tcp_if_include": f"{_ADDRESSES[0][:-1]}0/24"}
        with subprocess.Popen(
                ["mpirun", "-n", "2", "--host", ",".join(_ADDRESSES), "--bind-to", "none",
                 *(word for pair in settings.items() for word in ("--mca", *pair)), *sys.argv[3:]],
                stdin=subprocess.DEVNULL) as job:
            _relay(taps, float(sys.argv[1]) * 1e9 / 8, float(sys.argv[2]) / 1e3, job)
    return job.returncode


if __name__ == "__main__":
    sys.exit(main())
