import pytest

from blindfec.stream.lag import IN_FLIGHT_BYTES, Lag


def lag_after(batches, *, is_local=False, has_left=False):
    """Each batch has the seconds since the one before, its messages, and whether it emptied the queue."""
    now = [0.0]
    lag = Lag(1000 if is_local else 64, is_local=is_local, clock=lambda: now[0])
    for seconds, messages, is_empty in batches:
        now[0] += seconds
        lag.note(messages, messages << 15, is_empty=is_empty, has_left=has_left)
    return lag


@pytest.mark.parametrize(
    ("batches", "may_have_lost"),
    [
        pytest.param([(5, 1, True)] * 200, False, id="a slow sender"),
        pytest.param([(0.01, 32, False)] * 200, False, id="a fast reader"),
        pytest.param([(0.1, 32, False)] * 20, True, id="a slow reader"),
        pytest.param([(3, 32, False), (0, 40, True)], True, id="a pause with a full queue"),
        pytest.param([(3, 100, True), (0.1, IN_FLIGHT_BYTES >> 15, True)], False, id="a sender that outlasted it"),
    ],
)
def test_a_loss_is_possible_only_if_the_senders_queue_outlived_its_linger(batches, may_have_lost):
    assert lag_after(batches).may_have_lost() is may_have_lost


def test_over_ipc_a_full_queue_is_enough():
    assert lag_after([(0, 1000, True)], is_local=True, has_left=True).may_have_lost()
    assert not lag_after([(0, 10, True)], is_local=True, has_left=True).may_have_lost()
