import threading

import pytest

from bareearth.core.monitor import Cancelled, Monitor


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_keep_their_order(threads):
    assert Monitor(threads=threads).map(str, range(100)) == [str(n) for n in range(100)]
    assert Monitor(threads=threads).map(str, []) == []


def test_as_many_threads_as_allowed_work_at_once():
    meeting = threading.Barrier(3, timeout=60)

    def meet(_):
        meeting.wait()
        return threading.get_ident()

    assert len(set(Monitor(threads=3).map(meet, range(6)))) == 3


@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_error_ends_the_work_and_leaves_no_thread(threads):
    started, before = [], threading.active_count()

    def fail_from_five(number):
        started.append(number)
        if number >= 5:
            raise ValueError(number)

    with pytest.raises(ValueError, match=r"^5$"):
        Monitor(threads=threads).map(fail_from_five, range(100))
    assert len(started) <= 5 + threads
    assert threading.active_count() <= before
    with pytest.raises(Cancelled):
        Monitor(cancelled=lambda: True, threads=threads).map(started.append, range(100))
