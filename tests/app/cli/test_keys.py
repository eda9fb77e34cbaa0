import zmq
from zmq.auth import load_certificate

from support.commands import run_here


def test_it_writes_a_zeromq_certificate_once(tmp_path, capfd):
    key = tmp_path / "link.key"
    assert run_here(capfd, "keys", key).status == 0
    public, secret = load_certificate(key)
    assert zmq.curve_public(secret) == public
    assert run_here(capfd, "keys", key).status == 2
    assert load_certificate(key) == (public, secret)
