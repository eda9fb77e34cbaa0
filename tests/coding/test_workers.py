from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count, islice
from threading import Event

import pytest

from blindfec.coding.workers import Workers


@pytest.fixture(params=[0, 1, 3])
def workers(request):
    with ThreadPoolExecutor(max(1, request.param)) as pool:
        yield Workers(pool, request.param) if request.param else Workers()


def test_results_come_in_order_though_a_later_task_ends_first():
    later_is_done = Event()
    with ThreadPoolExecutor(2) as pool:
        assert list(Workers(pool, 2).run([partial(later_is_done.wait, 20), later_is_done.set])) == [
            True,
            None,
        ]


def test_every_task_gives_its_result(workers):
    assert list(workers.run(partial(int, number) for number in range(20))) == [*range(20)]


def test_endless_tasks_are_drawn_only_a_little_ahead(workers):
    numbers = count()
    assert list(islice(workers.run(partial(int, number) for number in numbers), 5)) == [*range(5)]
    assert next(numbers) <= 5 + 2 * workers.count


def test_a_stop_ends_the_run(workers):
    results = workers.run(partial(int, number) for number in count())
    assert next(results) == 0
    workers.stop.set()
    assert list(results) == []


def test_a_tasks_error_reaches_the_caller(workers):
    with pytest.raises(ZeroDivisionError):
        list(workers.run([int, partial(divmod, 1, 0)]))
