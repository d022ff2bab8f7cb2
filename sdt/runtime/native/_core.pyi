from array import array
from collections.abc import Callable, Sequence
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

def open_tables(words: array[int], /) -> TablesHandle | None: ...  # None if they are damaged
def start(
    tables: TablesHandle,
    max_output: int,  # negative for the default
    is_mapping: bool,
    call_host: Callable[[int, Sequence[bytes], int], bytes],  # function, arguments, offset of a failure
    match_with_re: Callable[[int, int, bytes, int], int],  # an `sdt_window_kind`, terminal, text, index
    /,
) -> RunHandle: ...
def configure(  # before the first chunk
    run: RunHandle,
    width: int,  # negative for the spec's own
    most_faults: int,
    entries: tuple[tuple[int, bytes, bytes], ...],
    /,
) -> None: ...
def faults(run: RunHandle, /) -> tuple[list[NativeFault], int]: ...  # those found, and whether there were more
def feed(run: RunHandle, chunk: bytes, final: bool, /) -> tuple[int, bytes]: ...  # status, output
def text(run: RunHandle, /) -> tuple[bytes, int, int, int]: ...  # the input still held; its offset, line, column
def reader(run: RunHandle, /) -> NativeReader: ...  # as it stands at an error
def progress(run: RunHandle, /) -> tuple[int, int, int]: ...  # offset, limit on output, site of a disagreement
def checkpoint(run: RunHandle, /) -> NativeReader | None: ...  # an earlier reader, if terminals can conflict
def segments(run: RunHandle, /) -> bytes: ...  # an array of `sdt_segment`
def skim(tables: TablesHandle, reader: NativeReader, data: bytes, base: int, /) -> tuple[int, NativeReader]: ...
