"""Runs in the guest: a line of JSON in with a shell command, a line of JSON out with its result."""

import json
from base64 import b64decode
from io import BufferedReader
from pathlib import Path
from subprocess import PIPE, STDOUT, run

if __name__ == "__main__":
    with Path("/dev/virtio-ports/agent").open("r+b", buffering=0) as port:
        port.write(b"{}\n")
        for question in BufferedReader(port):
            command, feed = json.loads(question)
            done = run(["bash", "-ec", command], input=b64decode(feed), stdout=PIPE, stderr=STDOUT)
            answer = json.dumps([done.returncode, done.stdout.decode(errors="replace")]).encode() + b"\n"
            while answer:
                answer = answer[port.write(answer) :]
