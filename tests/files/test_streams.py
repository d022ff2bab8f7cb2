"""Pipes that claim to be seekable, as all do on Windows, in the library and in a built module."""

import io
import os
import select
import sys
from tempfile import SpooledTemporaryFile
from types import SimpleNamespace

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.files import streams
from sdt.files.specs import spec_from_text
from sdt.tools.standalone import python_module
from tests.support.command import SWAP


class Pipe(io.FileIO):
    """Its writer sends `data` and then waits. A read that would wait too calls `on_wait`, and ends the input."""

    def __init__(self, data, on_wait):
        reader, self._writer = os.pipe()
        super().__init__(reader)
        os.write(self._writer, data)
        self._on_wait = on_wait

    def seekable(self):
        return True

    def read(self, size):
        if not select.select([self], [], [], 0)[0]:
            self._on_wait()
            return b""
        return super().read(size)

    def close(self):
        if not self.closed:
            os.close(self._writer)
        super().close()


def peek_named_pipe(descriptor):
    poll = select.poll()
    poll.register(descriptor)
    events = sum(event for _, event in poll.poll(0))
    if events == select.POLLHUP:
        raise BrokenPipeError
    return events & select.POLLIN, 0


@pytest.fixture(scope="module", params=["library", "built"])
def module(request):
    """The globals of `translate_stream`."""
    if request.param == "library":
        return vars(streams)
    names = {"__name__": "built"}
    exec(python_module(compile_spec(spec_from_text(SWAP, "<spec>"))), names)
    return names


@pytest.fixture(params=["posix", "win32"])
def translate(request, module, monkeypatch):
    """Adds a source's translation to a list, block by block."""
    if request.param == "win32":
        monkeypatch.setitem(module, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
        monkeypatch.setitem(sys.modules, "_winapi", SimpleNamespace(PeekNamedPipe=peek_named_pipe))
        monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
        monkeypatch.setitem(sys.modules, "select", None)
    monkeypatch.setitem(module, "_PAUSE_AFTER_ERROR", 0.01)

    def translate(source, blocks):
        run = sdt.loads(SWAP)._engine.start("<input>")
        blocks.extend(module["translate_stream"](run, source, "<input>", None, False))

    return translate


def test_a_line_is_answered_before_the_next_is_awaited(translate):
    blocks, answers = [], []
    with Pipe(b"a = b\n", lambda: answers.append(b"".join(blocks))) as pipe:
        translate(pipe, blocks)
    assert answers == [b"b=a\n"]


def test_an_error_is_reported_without_waiting_for_the_end(translate):
    with Pipe(b"a = = b\n", lambda: pytest.fail("it waited")) as pipe, pytest.raises(sdt.InputError):
        translate(pipe, [])


def test_a_small_rejected_input_gives_no_output(translate, monkeypatch, module):
    monkeypatch.setitem(module, "BLOCK_SIZE", 6)
    reader, writer = os.pipe()
    os.write(writer, b"a = b\n" * 3 + b"c =")
    os.close(writer)
    blocks = []
    with open(reader, "rb", buffering=0) as pipe, pytest.raises(sdt.InputError):
        translate(pipe, blocks)
    assert blocks == []


def test_a_spooled_file_stays_in_memory():
    target = io.BytesIO()
    with SpooledTemporaryFile() as source:
        source.write(b"a = b\n")
        source.seek(0)
        sdt.loads(SWAP).translate_file(source, target)
        assert (target.getvalue(), source.name) == (b"b=a\n", None)
