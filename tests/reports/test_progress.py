"""What standard error shows of a run, on a terminal and away from one."""

import logging
import sys
import threading

from factsopf.reports import progress

ROUNDS = logging.getLogger("factsopf.security")


def test_a_short_run_writes_nothing(capsys):
    with progress.progress_display("solves") as count:
        count(1, 2)
        ROUNDS.info("round 1")
    assert capsys.readouterr().err == "" and not ROUNDS.handlers


def test_a_long_run_logs_its_rounds_but_not_too_often(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    log = progress._Log("solves")
    for now[0] in (3.0, 65.0, 66.0, 72.0):
        log.hear(f"round at {now[0]:g}")
    assert capsys.readouterr().err == "[1:05] round at 65\n[1:12] round at 72\n"


def test_a_silent_run_shows_that_it_is_alive(monkeypatch):
    written = threading.Event()
    monkeypatch.setattr(progress, "_SILENCE", 0.01)
    monkeypatch.setattr(
        sys.stderr, "write", lambda text: "3 of at most 9" in text and written.set()
    )
    with progress.progress_display("solves") as count:
        count(3, 9)
        assert written.wait(60)


def test_a_terminal_shows_the_latest_round(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_display("solves") as count:
        ROUNDS.info("round 7 [bold]")
        count(1, 2)
    assert "round 7 [bold]" in capsys.readouterr().err
