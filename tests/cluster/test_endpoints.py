"""The broker's port, on loopback: who gets in, and what can be read on the way."""

import json
import os
import pickle
import select
import shutil
import socket
import stat
import subprocess
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
import zmq

from pfmap_deap.cluster import endpoints
from pfmap_deap.cluster.agent import private_folder, scoop_process_command
from pfmap_deap.cluster.probe import reach
from pfmap_deap.cluster.scoop_adapter import PrivateBroker
from pfmap_deap.errors import RunError
from support.runs import wait_until

_TURNED_AWAY = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
)


class UnpicklingDetector:
    """Makes a folder when it is unpickled, and is then the empty settings of a greeting."""

    def __reduce__(self):
        return dict, ([("made", _FolderMaker())],)


class _FolderMaker:
    def __reduce__(self):
        return os.mkdir, (str(Path("unpickled").absolute()),)


@contextmanager
def listening():
    """Run a broker with a port on loopback."""
    folder = private_folder()
    key_file = endpoints.new_key_file(Path.cwd())
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder)
        broker = PrivateBroker(folder, {key_file: "127.0.0.1"})
        stack.callback(broker.close)
        keys = json.loads(key_file.read_text())
        port = int(keys["address"].rpartition(":")[2])
        yield SimpleNamespace(broker=broker, folder=folder, key_file=key_file, keys=keys, port=port)


@contextmanager
def peer():
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger = 0
        yield dealer


def greet(dealer, address):
    dealer.connect(address)
    dealer.send_multipart([b"I", pickle.dumps(UnpicklingDetector())])


@pytest.mark.parametrize("known", ["nothing", "a password", "broker's key", "both public keys"])
def test_a_peer_without_the_key_is_turned_away_before_anything_is_unpickled(known):
    with listening() as pool:
        with peer() as stranger, stranger.get_monitor_socket(_TURNED_AWAY) as events:
            if known == "a password":
                stranger.plain_username = stranger.plain_password = b"pfmap"
            elif known != "nothing":
                stranger.curve_serverkey = pool.keys["broker"].encode()
                stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
            if known == "both public keys":
                stranger.curve_publickey = pool.keys["public"].encode()
            greet(stranger, pool.keys["address"])
            assert events.poll(60_000)
            stranger.disable_monitor()
            assert reach(pool.key_file)["reached"]
            assert not stranger.poll(0)
        assert not Path("unpickled").exists()

        with peer() as worker:
            greet(worker, endpoints.configure_client(worker, pool.key_file))
            assert worker.poll(60_000)
        assert Path("unpickled").exists()


def test_the_old_protocol_without_a_handshake_is_turned_away():
    greeting = pickle.dumps(UnpicklingDetector())
    frames = [b"\x01\x00", b"\x02\x01I", b"\xff", (len(greeting) + 1).to_bytes(8), b"\0", greeting]
    with listening() as pool, socket.create_connection(("127.0.0.1", pool.port), 60) as stranger:
        stranger.sendall(b"".join(frames))
        with suppress(ConnectionResetError):
            while stranger.recv(4096):
                pass
        assert reach(pool.key_file)["reached"]
    assert not Path("unpickled").exists()


@contextmanager
def relayed(pool):
    """Send the key file's reader through a relay, which records one connection until it is cut."""
    passed = bytearray()
    cut = threading.Event()

    def relay():
        with server.accept()[0] as near, socket.create_connection(("127.0.0.1", pool.port)) as far:
            while not cut.is_set():
                readable, _, _ = select.select([near, far], [], [], 0.05)
                for end in readable:
                    data = end.recv(4096)
                    passed.extend(data)
                    (far if end is near else near).sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        pool.key_file.write_text(json.dumps(pool.keys | {"address": address}))
        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        try:
            yield passed
        finally:
            cut.set()
            thread.join(60)


def test_a_workers_traffic_is_encrypted_and_it_ends_when_cut_off():
    with listening() as pool:
        command = scoop_process_command(pool.key_file, "a-plain-name", host_workers=1)
        with relayed(pool) as passed:
            worker = subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0)
            wait_until(lambda: b"a-plain-name" in pool.broker._broker.available_workers)
        with worker:
            assert worker.wait(60) != 0
    assert b"CURVE" in passed
    assert b"a-plain-name" not in passed
    assert b"headless" not in passed  # a key of the pickled greeting


def test_keys_are_private_whatever_the_umask_and_new_each_time():
    before = os.umask(0)
    try:
        with listening() as first, listening() as second:
            assert stat.S_IMODE(first.key_file.stat().st_mode) == 0o600
            assert not set(first.keys.values()) & set(second.keys.values())
    finally:
        os.umask(before)


def test_no_key_is_written_where_others_could_read_it(monkeypatch):
    def open_without_modes(path, flags, _, usual=os.open):
        descriptor = usual(path, flags)
        os.fchmod(descriptor, 0o644)
        return descriptor

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", open_without_modes)
        with pytest.raises(RunError, match="keys from other users"):
            PrivateBroker(Path(), {Path(".key-a"): "127.0.0.1"})
    assert [file.read_text() for file in Path().glob(".key-*")] == [""]


def test_a_port_that_does_not_answer_is_noticed():
    with listening() as pool:
        pass
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        pool.key_file.write_text(json.dumps(pool.keys | {"address": address}))
        assert reach(pool.key_file, seconds=0.2) == {"address": address, "reached": False}
