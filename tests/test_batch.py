"""Threads, forks, the progress bar and Ctrl-C."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import walk
from subprocesses import python

import trendaccessor
from trendaccessor._core.batch import Batch
from trendaccessor._core.execution import Execution

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


class Recorder:
    width, lanes = 1, 32

    def __init__(self):
        self.seen = []

    def run(self, start, stop):
        self.seen.extend(range(start, stop))

    def cancel(self):
        pass


@given(st.integers(0, 5), st.lists(st.sampled_from([0, 1, 50, 90_000])), st.integers(1, 5))
def test_every_series_runs_once(columns, lengths, workers):
    offsets = np.cumsum([0, *lengths])
    job = Recorder()
    Batch(np.broadcast_to(0.0, (columns, offsets[-1])), offsets, execution=Execution(workers)).run(
        job
    )
    assert sorted(job.seen) == list(range(columns * len(lengths)))


def test_an_error_in_a_thread_reaches_the_caller():
    job = Recorder()
    job.seen = None
    with pytest.raises(AttributeError, match="extend"):
        Batch(np.zeros((400, 100)), np.array([0, 100]), execution=Execution(2)).run(job)


def test_an_error_in_one_piece_cancels_the_kernel_of_another():
    running, cancelled, outcomes = threading.Event(), threading.Event(), []

    class Endless(Recorder):
        def run(self, start, stop):
            running.set()
            outcomes.append(cancelled.wait(30))

        def cancel(self):
            cancelled.set()

    def task(columns, execution):
        if columns.start == 0:
            running.wait(30)
            raise ValueError("the first piece")
        execution.run(Endless(), 2, offsets, 1)
        outcomes.append("went on")

    offsets = np.array([0, 15_000])
    with pytest.raises(ValueError, match="the first piece"):
        Execution(2).in_pieces(task, 4, offsets)
    assert outcomes == [True]


@pytest.mark.parametrize("workers", [2, 3, 64, None])
def test_ragged_groups_are_identical_at_any_thread_count(workers):
    keys = np.random.default_rng(0).geometric(0.02, 40_000)
    one, many = (
        pd.Series(walk(40_000)).trend.fit.l1(lam=5, by=keys, workers=count)
        for count in (1, workers)
    )
    assert one.trend.equals(many.trend)
    assert one.iterations.equals(many.iterations)


def test_callers_may_use_threads_too():
    accessor = trendaccessor.trend(walk(40_000).reshape(100, 400))
    with ThreadPoolExecutor(3) as pool:
        outs = list(pool.map(accessor.l1, [1, 2, 3]))
    np.testing.assert_array_equal(outs, [accessor.l1(lam) for lam in (1, 2, 3)])


@pytest.mark.parametrize("cores", [3, None])
def test_systems_that_tell_no_affinity_or_no_count_of_cores(cores, monkeypatch):
    accessor = trendaccessor.trend(walk(40_000).reshape(100, 400))
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: cores)
    np.testing.assert_array_equal(accessor.l1(lam=1), accessor.l1(lam=1, workers=1))


@pytest.mark.parametrize("progress", [True, False, None])
def test_short_work_shows_a_bar_only_when_asked(progress, capsys):
    trendaccessor.trend(walk(600).reshape(100, 6)).l1(lam=1, progress=progress)
    out, err = capsys.readouterr()
    assert out == ""
    assert "6/6" in err if progress else err == ""


@pytest.mark.parametrize("terminal", [True, False])
def test_long_work_shows_a_bar_at_a_terminal(terminal, capsys, monkeypatch):
    monkeypatch.setattr("trendaccessor._core.progress._QUIET_SECONDS", -1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    trendaccessor.trend(walk(40_000).reshape(100, 400)).l1(lam=1, workers=2)
    assert ("/400" in capsys.readouterr().err) == terminal


@posix
def test_threads_work_in_a_forked_child():
    script = """
import os, signal, numpy as np, trendaccessor
accessor = trendaccessor.trend(np.random.default_rng(0).normal(size=(100, 400)))
first = accessor.l1(lam=1, workers=2)
if os.fork() == 0:
    signal.alarm(60)
    os._exit(int((accessor.l1(lam=1, workers=2) != first).any()))
print(os.wait()[1])
"""
    assert python(script) == "0"


@posix
@pytest.mark.parametrize(
    ("shape", "workers", "lam"),
    [((2_000_000,), 1, 1e3), ((2000, 4000), 2, 1e3), ((200_000, 8), 2, "cv")],
)
def test_ctrl_c_stops_a_long_call_within_a_second(shape, workers, lam):
    script = f"""
import signal, threading, time, numpy as np, trendaccessor
signal.signal(signal.SIGINT, signal.default_int_handler)
values = np.random.default_rng(0).normal(size={shape}).cumsum(axis=0)

def press():
    global pressed
    while not any(t.name.startswith("trendaccessor") for t in threading.enumerate()):
        time.sleep(0.01)
    time.sleep(0.2)
    pressed = time.monotonic()
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

threading.Thread(target=press, daemon=True).start()
try:
    trendaccessor.trend(values).l1(lam={lam!r}, solver="interior-point", workers={workers})
except KeyboardInterrupt:
    print(time.monotonic() - pressed)
"""
    assert float(python(script)) < 1


@pytest.mark.parametrize("progress", [True, None])
def test_a_progress_bar_leaves_no_thread_and_no_start_method_behind(progress):
    script = f"""
import multiprocessing, threading, numpy as np, trendaccessor
trendaccessor._core.progress._QUIET_SECONDS = -1
trendaccessor.trend(np.ones((100, 400))).l1(lam=1, workers=2, progress={progress})
print(threading.active_count(), multiprocessing.get_start_method(allow_none=True))
"""
    assert python(script) == "1 None"


def test_a_thread_that_outlives_the_main_one_can_fit():
    script = """
import threading, numpy as np, trendaccessor
def late():
    threading.main_thread().join()
    print(round(trendaccessor.trend(np.arange(3e5)).hp(10)[-1]))
threading.Thread(target=late).start()
"""
    assert python(script) == "299999"


def test_the_work_is_done_where_no_thread_can_be_started(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    accessor = trendaccessor.trend(walk(40_000).reshape(100, 400))
    expected = accessor.l1(lam=1, workers=2)
    monkeypatch.setattr("threading.Thread.start", refuse)
    np.testing.assert_array_equal(accessor.l1(lam=1, workers=2), expected)


@pytest.mark.filterwarnings("ignore:lam='cv' took")
@pytest.mark.parametrize(
    ("method", "options"),
    [("l1", {}), ("whittaker", {}), ("decompose", {"period": "auto", "loss": "huber"})],
    ids=str,
)
def test_pieces_give_the_result_of_the_whole(method, options):
    months = pd.date_range("2000", periods=300, freq="MS")
    rng = np.random.default_rng(0)
    season = np.sin(np.arange(300) * np.pi / 6)[:, None] * (np.arange(220) > 150)
    frame = pd.DataFrame(rng.normal(size=(300, 220)) + 3 * season, months)
    frame.iloc[:, 7], weights = np.nan, rng.uniform(0.5, 2, 300)
    whole, pieces = (
        getattr(frame.trend.fit, method)(weights=weights, workers=k, **options) for k in (1, 2)
    )
    pd.testing.assert_frame_equal(whole.to_frame(), pieces.to_frame(), check_exact=True)
    pd.testing.assert_series_equal(whole.scores, pieces.scores, check_exact=True)
    assert repr(whole) == repr(pieces)
