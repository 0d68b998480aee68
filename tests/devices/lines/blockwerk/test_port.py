import os
import select
import socket
import threading
import tty
from contextlib import closing
from queue import Empty, SimpleQueue

import pytest

from blockwerk.devices.lines.blockwerk.port import Port
from blockwerk.devices.model import LineSpec
from blockwerk.reading.problems import InputError
from waiting import until


def gets_through(send, arrived):
    for _ in range(300):
        send(b"x")
        try:
            if b"x" in arrived.get(timeout=0.05):
                return True
        except Empty:
            pass
    return False


def test_an_adapter_that_is_missing_then_unplugged_comes_back(tmp_path):
    name, arrived = tmp_path / "by-id", SimpleQueue()
    with closing(Port(LineSpec(str(name)), arrived.put)) as port:
        for _ in range(2):
            until(lambda: port.fault)
            while not arrived.empty():
                arrived.get()
            master, slave = os.openpty()
            tty.setraw(slave)
            name.symlink_to(os.ttyname(slave))
            assert gets_through(lambda data, master=master: os.write(master, data), arrived)
            port.send(b"back")
            assert select.select([master], [], [], 10)[0]
            assert os.read(master, 10) == b"back"
            name.unlink()
            os.close(master)
            os.close(slave)


def test_one_end_listens_and_the_other_may_come_and_go():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        number = probe.getsockname()[1]
    here = SimpleQueue()
    with closing(Port(LineSpec(f"listen://127.0.0.1:{number}"), here.put)) as listener:
        for _ in range(2):
            there = SimpleQueue()
            with closing(Port(LineSpec(f"socket://127.0.0.1:{number}"), there.put)) as caller:
                assert gets_through(listener.send, there)
                assert gets_through(caller.send, here)


@pytest.mark.parametrize("port", ["loop://", "socket://127.0.0.1", "listen://:1", "socket://127.0.0.1:x"])
def test_a_port_that_can_never_work_is_bad_input(port):
    with pytest.raises(InputError, match="line "):
        Port(LineSpec(port), print)


def test_a_listener_waits_for_an_address_that_is_not_there_yet(late_address):
    here, there = SimpleQueue(), SimpleQueue()
    with closing(Port(LineSpec(f"listen://127.0.0.1:{late_address.port}"), here.put)) as listener:
        assert "Cannot assign" in until(lambda: listener.fault)
        late_address.come()
        with closing(Port(LineSpec(f"socket://127.0.0.1:{late_address.port}"), there.put)) as caller:
            assert gets_through(caller.send, here)


def test_a_loop_reads_for_itself_and_the_thread_still_finds_the_adapter_gone(tmp_path):
    def fetch_until(holds):
        until(lambda: holds() or (select.select([port], [], [], 0)[0] and port.fetch()))

    name, readers = tmp_path / "by-id", []
    with closing(Port(LineSpec(str(name)), lambda data: readers.append(threading.current_thread()))) as port:
        port.fileno()  # as a loop does before there is an adapter
        for _ in range(2):
            fetch_until(lambda: port.fault)
            master, slave = os.openpty()
            tty.setraw(slave)
            name.symlink_to(os.ttyname(slave))
            fetch_until(lambda: not port.fault)
            os.write(master, b"x")
            fetch_until(lambda: readers)
            assert readers.pop() is threading.current_thread()
            name.unlink()
            os.close(master)
            os.close(slave)


def test_sending_never_waits_for_an_end_that_does_not_read():
    master, slave = os.openpty()
    tty.setraw(slave)
    with closing(Port(LineSpec(os.ttyname(slave)), print)) as port:
        # The write that times out is the thread's.
        assert "timeout" in until(lambda: port.fault or port.send(bytes(4096))).lower()
    os.close(master)
    os.close(slave)
