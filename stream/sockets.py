"""Opening sockets safely: on loopback unless told otherwise, with a size limit, and with CURVE if asked."""

import errno
import ipaddress
import os
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from socket import AF_UNIX, SOCK_DGRAM, getaddrinfo
from socket import socket as system_socket
from typing import Self

import zmq

from blindfec.stream.errors import InputError

# Far above what a flowgraph or a block sends, yet a peer cannot make us allocate without bound.
MAX_MESSAGE_BYTES = 64 << 20
# How long a wait lasts before it looks whether it has been told to stop.
POLL_SECONDS = 0.1
# A peer that lost power sends no goodbye. Probing a quiet link this often finds out within two minutes.
KEEPALIVE_SECONDS = 10
# Over ipc://, ZeroMQ loses what the kernel still holds if the sender leaves while the receiver's queue is
# full. So there the queue has ZeroMQ's default depth, and a sender that could have filled it leaves last.
IPC_QUEUE_MESSAGES = 1000
# How each of a monitor's events changes the number of peers.
PEER_CHANGES: dict[int, int] = {zmq.EVENT_CONNECTED: 1, zmq.EVENT_ACCEPTED: 1, zmq.EVENT_DISCONNECTED: -1}

Socket = zmq.Socket[bytes]


@dataclass(frozen=True)
class Security:
    """Who may be on the other end of a socket."""

    allow_remote: bool = False
    """Permit binding an address that other hosts can reach."""
    curve_key: Path | None = None
    """A file made by `write_key`. Only peers with a copy of it can connect, and traffic is encrypted."""

    def for_feed(self, endpoint: str) -> Self:
        """GNU Radio has no CURVE. It can still feed an encrypted chain over ipc://, within the host."""
        return replace(self, curve_key=None) if endpoint.startswith("ipc://") else self


LOCAL = Security()


def is_endpoint(text: str) -> bool:
    """Whether `text` is meant as an address and not as a path."""
    return re.match(r"[a-z]+://", text) is not None


def open_socket(
    context: zmq.Context[Socket],
    kind: int,
    endpoint: str,
    *,
    bind: bool,
    security: Security = LOCAL,
    options: dict[int, int] | None = None,
) -> Socket:
    """Bind or connect a new socket of a `kind` such as `zmq.PULL`. Linger is 0 unless in `options`."""
    socket = make_socket(context, kind, bind=bind, security=security, options=options)
    try:
        attach(socket, endpoint, bind=bind, security=security)
    except InputError:
        socket.close(linger=0)
        raise
    return socket


def make_socket(
    context: zmq.Context[Socket],
    kind: int,
    *,
    bind: bool,
    security: Security,
    options: dict[int, int] | None = None,
) -> Socket:
    """The first half of `open_socket`, for callers that must monitor the socket from the start."""
    secret = _read_key(security.curve_key) if security.curve_key else None
    socket = context.socket(kind)
    defaults: dict[int, int] = {
        zmq.LINGER: 0,
        zmq.MAXMSGSIZE: MAX_MESSAGE_BYTES,
        zmq.TCP_KEEPALIVE: 1,
        zmq.TCP_KEEPALIVE_IDLE: KEEPALIVE_SECONDS,
        zmq.TCP_KEEPALIVE_INTVL: KEEPALIVE_SECONDS,
    }
    for option, value in (defaults | (options or {})).items():
        socket.set(option, value)
    # A CURVE client must know the server's public key, which never crosses the wire. Keeping it inside
    # the shared file therefore authenticates both sides.
    if secret and bind:
        socket.curve_secretkey = secret
        socket.curve_server = True
    elif secret:
        socket.curve_serverkey = zmq.curve_public(secret)
        socket.curve_publickey, socket.curve_secretkey = zmq.curve_keypair()
    return socket


def attach(socket: Socket, endpoint: str, *, bind: bool, security: Security) -> None:
    """The second half of `open_socket`."""
    scheme, _, place = endpoint.partition("://")
    if scheme not in ("tcp", "ipc", "inproc") or not place:
        raise InputError(f"{endpoint} is not a ZeroMQ endpoint. Write tcp://127.0.0.1:PORT or ipc://PATH.")
    address = endpoint
    if scheme == "tcp":
        host, port = bind_address(endpoint, security)[1] if bind else _host_and_port(endpoint)
        socket.ipv6 = ":" in host
        address = f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"
        if not bind and (host == "*" or not port):
            raise InputError(f"cannot connect to {endpoint}. Name the host and port, as in tcp://127.0.0.1:5555.")
    elif scheme == "ipc" and bind and os.path.exists(place):
        _check_vacant(endpoint, place)
    try:
        socket.bind(address) if bind else socket.connect(address)
    except zmq.ZMQError as error:
        raise socket_error(endpoint, error.errno, bind=bind) from None


def _check_vacant(endpoint: str, path: str) -> None:
    """ZeroMQ deletes whatever is at a path that it binds. Only a socket that nobody listens on may go."""
    if not Path(path).is_socket():
        raise InputError(f"{path} exists, and binding {endpoint} would delete it. Choose another path.")
    with system_socket(AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(path)
        except (ConnectionRefusedError, FileNotFoundError):
            return
        except BlockingIOError:
            pass  # The listener is busy.
        except OSError as error:
            raise socket_error(endpoint, error.errno, bind=True) from None
    raise socket_error(endpoint, errno.EADDRINUSE, bind=True)


def next_event(monitor: Socket) -> int:
    """The kind of a monitor's next event, such as `zmq.EVENT_CONNECTED`."""
    return int.from_bytes(monitor.recv_multipart()[0][:2], sys.byteorder)


def resolve(endpoint: str) -> tuple[int, tuple[str, int]]:
    """The address family, numeric host and port of a tcp:// or udp:// endpoint."""
    host, port = _host_and_port(endpoint)
    try:
        found = getaddrinfo("0.0.0.0" if host == "*" else host, port, type=SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise InputError(f"the host in {endpoint} is unknown. Give an address such as 127.0.0.1.") from None
    # IPv4 sorts first, and that is where GNU Radio looks for "localhost".
    family, *_, address = min(found)
    return family, (str(address[0]), port)


def bind_address(endpoint: str, security: Security) -> tuple[int, tuple[str, int]]:
    """`resolve`, if `security` permits binding there."""
    family, (host, port) = resolve(endpoint)
    if not security.allow_remote and not ipaddress.ip_address(host).is_loopback:
        raise InputError(f"other hosts could reach {endpoint}. Bind 127.0.0.1, or add --allow-remote.")
    return family, (host, port)


def socket_error(endpoint: str, number: int | None, *, bind: bool) -> InputError:
    """Explain the system's refusal to bind or connect."""
    if number == errno.EADDRINUSE:
        place = "path" if endpoint.startswith("ipc://") else "port"
        return InputError(f"{endpoint} is already in use. Only one side binds: connect, or take another {place}.")
    reason = zmq.strerror(number or errno.EINVAL).lower()
    return InputError(f"cannot {'bind' if bind else 'connect to'} {endpoint}: {reason}.")


def write_key(path: Path) -> None:
    """Make a new CURVE key file that only its owner can read, in ZeroMQ's certificate format."""
    public, secret = (key.decode() for key in zmq.curve_keypair())
    try:
        with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write("# A blindfec link key. Keep all of it secret.\nmetadata\n    version = 1\n")
            file.write(f'curve\n    public-key = "{public}"\n    secret-key = "{secret}"\n')
    except OSError as error:
        raise InputError(f"cannot make {path}: {str(error.strerror).lower()}.") from None


def _read_key(path: Path) -> bytes:
    from zmq.auth.certs import load_certificate  # Its package loads asyncio, which slows every start.

    try:
        _, secret = load_certificate(path)
        if secret and zmq.curve_public(secret):
            return secret
    except (OSError, ValueError, IndexError, zmq.ZMQError):
        pass
    raise InputError(f"cannot read a secret key from {path}. Make one with: blindfec keys PATH")


def _host_and_port(endpoint: str) -> tuple[str, int]:
    """No host means loopback, and port * means any free one."""
    match = re.fullmatch(r"\w+://(?:\[(.+)\]|([^:]*)):([0-9]{1,5}|\*)", endpoint)
    port = int(match[3].replace("*", "0")) if match else -1
    if not match or not 0 <= port < 1 << 16:
        scheme = endpoint.partition(":")[0]
        raise InputError(f"{endpoint} needs a host and a port up to 65535, as in {scheme}://127.0.0.1:5555.")
    return match[1] or match[2] or "127.0.0.1", port
