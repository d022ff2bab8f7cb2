"""Fixtures for the tests of an input's errors."""

import io

import pytest

import sdt


class _Trickle(io.RawIOBase):
    """A file that gives a few bytes at a time."""

    def __init__(self, data, size):
        self._data, self._size = io.BytesIO(data), size

    def read(self, _=-1):
        return self._data.read(self._size)


@pytest.fixture
def rejection():
    """The error for an input, as text or bytes, that is read in chunks of a size."""

    def reject(translator, text, size=1 << 18):
        data = text if isinstance(text, bytes) else text.encode()
        with pytest.raises(sdt.InputError) as caught:
            translator.translate_file(_Trickle(data, size), io.BytesIO())
        return caught.value

    return reject


@pytest.fixture
def json(runtime):
    return sdt.load("json-minify")
