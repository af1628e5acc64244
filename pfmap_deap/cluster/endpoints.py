"""The broker's endpoints. It unpickles whatever reaches it, so only this user may connect.

An endpoint is given as a path, and is of one of two kinds:

A private folder holds a Unix socket. Local workers use it, and remote ones through an ssh tunnel.

A private key file holds the address of a TCP port and the CURVE keys that the port asks for.
Workers that srun starts on other nodes use it.
"""

import json
import os
import secrets
import stat
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import zmq
from zmq.utils import z85

from pfmap_deap.errors import RunError

SOCKET_NAME = "tasks"
_KEY_PREFIX = ".key-"
_KEEPALIVE_SECONDS = 60  # firewalls forget a connection that is silent during a long run


def socket_address(folder: Path) -> str:
    """Return ZeroMQ's address of the Unix socket in a folder."""
    return f"ipc://{folder / SOCKET_NAME}"


def new_key_file(folder: Path) -> Path:
    """Choose the path of a key file, which `open_ports` will write."""
    return folder / f"{_KEY_PREFIX}{secrets.token_hex(6)}"


def remove_key_files(folder: Path) -> None:
    for file in folder.glob(f"{_KEY_PREFIX}*"):
        with suppress(OSError):
            file.unlink()


def configure_client(socket: zmq.Socket[bytes], endpoint: Path) -> str:
    """Give a socket any keys that the endpoint needs, and return the address to connect to."""
    if endpoint.is_dir():
        return socket_address(endpoint)
    keys = json.loads(endpoint.read_text())
    socket.curve_serverkey = keys["broker"].encode()
    socket.curve_publickey = keys["public"].encode()
    socket.curve_secretkey = keys["secret"].encode()
    socket.ipv6 = "[" in keys["address"]
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = _KEEPALIVE_SECONDS
    return str(keys["address"])


def open_ports(socket: zmq.Socket[bytes], key_files: Mapping[Path, str]) -> None:
    """Make the broker's socket listen on TCP, and write the key files that alone admit a client.

    `key_files` maps each file to the IP address at which its reader sees this machine.
    """
    if not zmq.has("curve"):
        raise RunError("This pyzmq lacks CURVE, which encrypts the traffic between nodes.")
    key_pairs = {file: zmq.curve_keypair() for file in key_files}
    _admit_only(socket.context, {z85.decode(public) for public, _ in key_pairs.values()})
    # These options hold for later binds. The Unix socket stays as it is.
    broker_public, broker_secret = zmq.curve_keypair()
    socket.curve_secretkey = broker_secret
    socket.curve_server = True
    socket.zap_domain = b"pfmap"
    addresses = {ip: _listen(socket, ip) for ip in set(key_files.values())}
    for file, (public, secret) in key_pairs.items():
        content = {
            "broker": broker_public.decode(),
            "public": public.decode(),
            "secret": secret.decode(),
            "address": addresses[key_files[file]],
        }
        _write_privately(file, json.dumps(content))


def _listen(socket: zmq.Socket[bytes], ip: str) -> str:
    """Bind a socket to a free port at an IP address, and return ZeroMQ's address of that port."""
    socket.ipv6 = ":" in ip
    try:
        socket.bind(f"tcp://[{ip}]:*" if ":" in ip else f"tcp://{ip}:*")
    except zmq.ZMQError as error:
        raise RunError(f"No port can be opened at {ip}: {error.strerror}") from error
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def _admit_only(context: "zmq.Context[zmq.Socket[bytes]]", public_keys: set[bytes]) -> None:
    """Authenticate clients by their keys (ZAP, ZeroMQ's RFC 27). CURVE alone admits any key.

    This handler ends with the context, as the broker does. pyzmq's own authenticator would have to
    be stopped before the broker.
    """
    requests = context.socket(zmq.REP)
    requests.bind("inproc://zeromq.zap.01")

    def answer() -> None:
        with suppress(zmq.ContextTerminated):
            while True:
                version, request_id, _, _, _, mechanism, *keys = requests.recv_multipart()
                is_known = mechanism == b"CURVE" and keys[0] in public_keys
                status = b"200" if is_known else b"400"
                requests.send_multipart([version, request_id, status, b"", b"", b""])
        requests.close(linger=0)

    threading.Thread(target=answer, daemon=True).start()


def _write_privately(path: Path, text: str) -> None:
    """Create a file that only this user can read, and write to it only if that has worked."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        if os.fstat(file.fileno()).st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            raise RunError(
                f"{path.parent}: this file system cannot keep the nodes' keys from other users. "
                "Choose another --out."
            )
        file.write(text)
