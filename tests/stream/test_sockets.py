import socket

import pytest
import zmq

from blindfec.stream.errors import InputError
from blindfec.stream.sockets import LOCAL, Security, bind_address, open_socket, write_key


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.mark.parametrize("endpoint", ["tcp://:*", "tcp://localhost:*", "tcp://127.0.0.1:*"])
def test_binds_are_on_loopback(context, endpoint):
    socket = open_socket(context, zmq.PULL, endpoint, bind=True)
    assert socket.last_endpoint.startswith(b"tcp://127.0.0.1:")


@pytest.mark.parametrize("endpoint", ["tcp://*:5555", "udp://0.0.0.0:5555", "tcp://[::]:5555"])
def test_other_addresses_need_permission(endpoint):
    with pytest.raises(InputError, match="--allow-remote"):
        bind_address(endpoint, LOCAL)
    assert bind_address(endpoint, Security(allow_remote=True))[1] in [("0.0.0.0", 5555), ("::", 5555)]


@pytest.mark.parametrize(
    ("endpoint", "advice"),
    [
        ("tcp://127.0.0.1", "needs a host and a port"),
        ("tcp://127.0.0.1:65536", "up to 65535"),
        ("tcp://127.0.0.1:*", "Name the host and port"),
        ("http://127.0.0.1:1", "not a ZeroMQ endpoint"),
        ("ipc://", "not a ZeroMQ endpoint"),
    ],
)
def test_bad_endpoints(context, endpoint, advice):
    with pytest.raises(InputError, match=advice):
        open_socket(context, zmq.PULL, endpoint, bind=False)


def test_a_port_in_use(context):
    first = open_socket(context, zmq.PULL, "tcp://:*", bind=True)
    with pytest.raises(InputError, match="Only one side binds"):
        open_socket(context, zmq.PULL, first.last_endpoint.decode(), bind=True)


def test_binding_never_deletes_a_file(context, tmp_path):
    capture = tmp_path / "capture"
    capture.write_text("0110")
    with pytest.raises(InputError, match="would delete it"):
        open_socket(context, zmq.PULL, f"ipc://{capture}", bind=True)
    assert capture.read_text() == "0110"


def test_a_key_is_private_and_never_overwritten(tmp_path):
    key = tmp_path / "link.key"
    write_key(key)
    assert key.stat().st_mode & 0o777 == 0o600
    with pytest.raises(InputError, match="file exists"):
        write_key(key)


@pytest.mark.parametrize("text", ["", "\xff\xfe", 'public-key = "a"\nsecret-key = "b"', "secret-key"])
def test_a_damaged_key(context, tmp_path, text):
    key = tmp_path / "link.key"
    key.write_text(text)
    with pytest.raises(InputError, match="blindfec keys"):
        open_socket(context, zmq.PULL, "tcp://:*", bind=True, security=Security(curve_key=key))


def test_a_path_in_use_stays_with_its_owner(context, tmp_path):
    endpoint = f"ipc://{tmp_path}/feed"
    first = open_socket(context, zmq.PULL, endpoint, bind=True)
    with pytest.raises(InputError, match=r"already in use.*another path"):
        open_socket(context, zmq.PULL, endpoint, bind=True)
    sender = open_socket(context, zmq.PUSH, endpoint, bind=False)
    sender.send(b"bits")
    assert first.recv() == b"bits"


def test_the_path_that_a_dead_process_left_is_taken(context, tmp_path):
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(f"{tmp_path}/feed")
    assert open_socket(context, zmq.PULL, f"ipc://{tmp_path}/feed", bind=True).last_endpoint.endswith(b"/feed")
