import os
import signal
import sys
import threading
from functools import partial
from unittest import mock

import distributed
import pytest

import blindfec
from blindfec import executors
from blindfec.executors import open_workers
from support.commands import LENGTH, assert_is_hamming, hamming_bits


@pytest.fixture(scope="module")
def cluster():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": "127.0.0.1:0",
        "host": "127.0.0.1",
    }
    with distributed.LocalCluster(**options) as cluster:
        yield cluster


def test_a_cluster_gives_the_same_events_even_when_a_worker_is_killed(cluster, monkeypatch):
    bits = hamming_bits()
    alone = list(blindfec.events(bits, LENGTH))
    assert_is_hamming(alone[-1])
    victims = [next(iter(cluster.workers.values())).pid]
    submit = executors._ClusterExecutor.submit

    def submit_and_kill(self, task):
        future = submit(self, task)
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)
        return future

    monkeypatch.setattr(executors._ClusterExecutor, "submit", submit_and_kill)
    assert list(blindfec.events(bits, LENGTH, cluster=cluster.scheduler_address)) == alone
    assert not victims


def test_a_task_that_dies_with_its_worker_is_run_again(cluster, tmp_path):
    def fatal_once(marker):
        if not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return os.getpid()

    with open_workers(None, cluster.scheduler_address, threading.Event()) as workers:
        (survivor,) = workers.run([partial(fatal_once, tmp_path / "marker")])
    assert survivor not in (os.getpid(), int((tmp_path / "marker").read_text()))


def test_a_cluster_without_workers_or_scheduler_is_refused(monkeypatch):
    wait = distributed.Client.wait_for_workers
    monkeypatch.setattr(distributed.Client, "wait_for_workers", lambda client, *_, **__: wait(client, 1, 0.01))
    with distributed.LocalCluster(n_workers=0, dashboard_address="127.0.0.1:0", host="127.0.0.1") as empty:
        address = empty.scheduler_address
        with pytest.raises(blindfec.InputError, match="has no worker"):
            blindfec.recover([0, 1], cluster=address)
    monkeypatch.setattr(executors, "CLUSTER_SECONDS", 0.01)
    with pytest.raises(blindfec.InputError, match="no Dask scheduler answers"):
        blindfec.recover([0, 1], cluster=address)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(blindfec.InputError, match=r"blindfec\[cluster\]"):
        blindfec.recover([0, 1], cluster="unused")


def test_a_run_ends_when_its_only_worker_is_gone_for_good(monkeypatch):
    monkeypatch.setattr(executors, "VACANCY_SECONDS", 0.0, raising=False)
    submit = executors._ClusterExecutor.submit
    options = {"processes": False, "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:

        def lose_the_worker_and_submit(self, task):
            if cluster.workers:
                cluster.sync(cluster.scale_down, [*cluster.workers])
            return submit(self, task)

        monkeypatch.setattr(executors._ClusterExecutor, "submit", lose_the_worker_and_submit)
        with pytest.raises(blindfec.BlockError, match="has had no worker"):
            blindfec.recover(hamming_bits(), LENGTH, cluster=cluster.scheduler_address)


def test_a_task_whose_result_dask_loses_while_fetching_it_is_run_here():
    client = mock.Mock()
    client.submit.return_value.result.side_effect = UnboundLocalError
    assert executors._ClusterExecutor(client, threading.Event()).submit(pow, 2, 5).result() == 32
