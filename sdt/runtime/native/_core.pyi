from array import array
from collections.abc import Callable, Sequence
from typing import NewType, TypeAlias

TablesHandle = NewType("TablesHandle", object)
JobHandle = NewType("JobHandle", object)

NativeMark: TypeAlias = tuple[int, int, int, int]  # state, offset of its first token, line, column
# (position, last end, nesting, owed, held start, held stop or 0, held width), the base and the open levels, the stack
NativeReader: TypeAlias = tuple[tuple[int, int, int, int, int, int, int], list[int], list[NativeMark]]

def open_tables(words: array[int], /) -> TablesHandle | None: ...
def start(
    tables: TablesHandle,
    max_output: int,
    is_mapping: bool,
    call_host: Callable[[int, Sequence[bytes], int], bytes],
    match_with_re: Callable[[int, int, bytes, int], int],
    /,
) -> JobHandle: ...
def feed(job: JobHandle, chunk: bytes, final: bool, /) -> tuple[int, bytes]: ...
def text(job: JobHandle, /) -> tuple[bytes, int, int, int]: ...
def reader(job: JobHandle, /) -> NativeReader: ...
def progress(job: JobHandle, /) -> tuple[int, int, int]: ...  # offset, limit on output, character that `xml` refused
def checkpoint(job: JobHandle, /) -> NativeReader | None: ...
def segments(job: JobHandle, /) -> bytes: ...
def skim(tables: TablesHandle, reader: NativeReader, data: bytes, base: int, /) -> tuple[int, NativeReader]: ...
