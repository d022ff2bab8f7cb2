from array import array
from collections.abc import Callable, Iterator
from typing import NewType, TypeAlias

TablesHandle = NewType("TablesHandle", object)
RunHandle = NewType("RunHandle", object)

NativeMark: TypeAlias = tuple[int, int, int, int]  # state, offset of its first token, line, column
# The fields of `sdt_reader` in c/reader.h: (position, last end, nesting, pending indents, then the held NEWLINE's
# start, stop or 0, and width), the indentation levels with the base level first, and the stack from the bottom up.
NativeReader: TypeAlias = tuple[tuple[int, int, int, int, int, int, int], list[int], list[NativeMark]]
# Offset, line, column, the bytes that are marked or -1 if the text is forgotten, and the text before and after.
NativeExcerpt: TypeAlias = tuple[int, int, int, int, bytes, bytes]
# The message, its help, its place, and that of a first definition.
NativeFault: TypeAlias = tuple[bytes, bytes, NativeExcerpt, NativeExcerpt | None]

# The fields of binding/binding.h's SETUP_ constants.
NativeSetup: TypeAlias = tuple[
    TablesHandle,
    tuple[Callable[..., object], ...],  # the host's functions
    Callable[[int, int, int, object, BaseException | None], object],  # `HostCaller.conclude`
    Callable[[], Callable[[int, int, bytes, int], int]],  # makes a matcher: an `sdt_window_kind`, terminal, text, index
    Callable[[], int],  # gives the limit on faults
    int | None,  # the width
    tuple[tuple[int, bytes, bytes], ...],  # the entries
    bool,  # whether a source map is made
    bool,  # whether by-products are kept
]
# The last token's number and the token, whether the input ends after it, and the offset and end position of its text.
NativeRefusal: TypeAlias = tuple[int, object, bool, int, tuple[int, int]]

def open_tables(words: array[int], /) -> TablesHandle | None: ...  # None if they are damaged
def start(setup: NativeSetup, max_output: int | None, /) -> RunHandle: ...

# `start` and `feed` in one. Gives the translation, or a failed run and its status; None unless the text is short.
def translate(setup: NativeSetup, max_output: int | None, text: object, /) -> str | tuple[RunHandle, int] | None: ...
def read_tokens(
    run: RunHandle,
    tokens: Iterator[object],
    known_pairs: dict[str, tuple[int, ...]],
    known_in_lark: dict[str, tuple[int, ...] | dict[str, tuple[int, ...]]],
    resolve: Callable[[int, object], tuple[tuple[int, ...], str, int, int]],  # gives terminals, text, line, column
    /,
) -> NativeRefusal | None: ...
def translate_tokens(run: RunHandle, /) -> tuple[int, bytes]: ...  # those that it has read; as `feed`
def by_products(run: RunHandle, /) -> tuple[bytes, bytes]: ...  # the fields of `ByProducts`
def host_failure(run: RunHandle, /) -> object: ...  # what `conclude` gave for the call that ended the run
def locate(run: RunHandle, offset: int, /) -> tuple[int, int]: ...  # line and column, even in forgotten text
def faults(run: RunHandle, /) -> tuple[list[NativeFault], int]: ...  # those found, and whether there were more
def feed(run: RunHandle, chunk: bytes, final: bool, /) -> tuple[int, bytes]: ...  # status, output
def text(run: RunHandle, /) -> tuple[bytes, int, int, int]: ...  # the input still held; its offset, line, column
def reader(run: RunHandle, /) -> NativeReader: ...  # as it stands at an error
def progress(run: RunHandle, /) -> tuple[int, int, int]: ...  # offset, limit on output, site of a disagreement
def checkpoint(run: RunHandle, /) -> NativeReader | None: ...  # an earlier reader, if terminals can conflict
def segments(run: RunHandle, /) -> bytearray: ...  # those made since the last call, packed
def skim(tables: TablesHandle, reader: NativeReader, data: bytes, base: int, /) -> tuple[int, NativeReader]: ...
def encode_mappings(
    output: bytes | bytearray, source: bytes | bytearray, packed: bytearray, output_margin: int, source_margin: int, /
) -> str: ...
