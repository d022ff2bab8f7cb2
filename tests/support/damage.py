"""Tables with a few wrong words, and what both runtimes must make of them."""

import signal
from contextlib import contextmanager, suppress
from traceback import extract_tb

from sdt.runtime.status import READINGS_DISAGREE
from sdt.runtime.table_format import (
    SECTION_HOSTS,
    SECTION_SYMBOL_TABLES,
    SECTION_TERMINALS,
    TERMINAL_WORDS,
    DamagedTablesError,
)
from sdt.runtime.tables import Tables


class Stopped(Exception):
    pass


@contextmanager
def stopped_after(seconds):
    """Raise Stopped from a signal handler once so much processor time is used, as Ctrl-C would raise its own."""

    def stop(*_):
        raise Stopped

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def damaged(random, words):
    """Small sections are hit as often as large ones."""
    words, count = words[:], words[0]
    for _ in range(random.choice([1, 1, 2, 4])):
        section = random.randrange(count)
        start = 1 + count + sum(words[1 : 1 + section])
        at = (start + random.randrange(max(1, words[1 + section]))) % len(words) if random.random() < 0.95 else section
        near = words[at] // 2 * 2 + random.choice([-8, -2, -1, 0, 1, 2, 8]) if abs(words[at]) < 1 << 30 else 0
        words[at] = random.choice([near, near, near, words[at - 1], words[at] ^ 1 << random.randrange(31), 0, -1])
    return words


def _pass_on(number, count, offset, returned, raised):
    """For `HostCaller.conclude`. A host function here raises nothing but Stopped."""
    raise raised


def opens_safely(words, texts):
    """Whether the C runtime takes the words. If so the Python one does too, and no input makes them misbehave."""
    from sdt.runtime.native import _core

    try:
        is_sound = bool(Tables(words))
    except DamagedTablesError as error:
        # Only Python reads the patterns that are left to `re`.
        is_sound = any(frame.name == "compile_patterns" for frame in extract_tb(error.__traceback__))
    if (tables := _core.open_tables(words)) is None:
        return False
    assert is_sound
    for number, text in enumerate(texts):
        entries = ((0, b"a", b"preset"),) * bool(number % 2 and words[1 + SECTION_SYMBOL_TABLES])
        hosts, width = (lambda *_: "host",) * words[1 + SECTION_HOSTS], 5 if number % 2 else None
        callbacks = hosts, _pass_on, lambda: lambda *_: -1, lambda: 2
        setup = tables, *callbacks, width, entries, number % 3 == 2, number % 4 < 2
        job = _core.start(setup, 100_000)
        with suppress(Stopped), stopped_after(0.02):  # wrong words can reduce in a circle
            for chunk, final in (text[: len(text) // 2], False), (text[len(text) // 2 :], True):
                status, output = _core.feed(job, chunk, final)
                assert 0 <= status <= READINGS_DISAGREE and len(output) <= 200_000
        _core.faults(job)
        job, terminals = _core.start(setup, 100_000), words[1 + SECTION_TERMINALS] // TERMINAL_WORDS
        with suppress(Stopped), stopped_after(0.02):
            kinds = {chr(byte): tuple(range(1, terminals))[:: byte % 2 or -1] for byte in text}
            if terminals > 1 and not _core.read_tokens(job, ((chr(byte), "t") for byte in text[:9]), kinds, {}, None):
                assert 0 <= _core.translate_tokens(job)[0] <= READINGS_DISAGREE
        _core.by_products(job)
    return True
