import errno
import os
import socket
from types import SimpleNamespace

import pytest


@pytest.fixture
def late_address(monkeypatch):
    """Until `come`, a free `port` cannot be listened on, as before DHCP has answered."""

    def refuse(*arguments, **options):
        raise OSError(errno.EADDRNOTAVAIL, os.strerror(errno.EADDRNOTAVAIL))

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    monkeypatch.setattr(socket, "create_server", refuse)
    return SimpleNamespace(port=port, come=monkeypatch.undo)
