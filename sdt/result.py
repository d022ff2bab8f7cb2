"""A translation together with the input behind each part of it, its tables and its gathered texts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from operator import index
from typing import TYPE_CHECKING, Any, NamedTuple

from sdt.engine import Engine
from sdt.files.encodings import BOM
from sdt.files.streams import encoded_input, kept_bom, translate_bytes, translate_text
from sdt.memory import within_memory
from sdt.runtime.settings import ByProducts, unpack_lists

if TYPE_CHECKING:
    from sdt.engine.reverse import ReverseEngine
    from sdt.engine.source_mapping import SourceMapping


class _Source(NamedTuple):
    name: str
    text: str
    kept_bom: int  # 1 if the translation starts with the text's byte-order mark, which no mapping counts


class Result:
    """What `Translator.run` returns. Positions count characters from 0, as Python's slices do."""

    __slots__ = ("_by_products", "_gathered", "_mapping", "_source", "_tables", "_text")

    def __init__(
        self, text: str, source: _Source, by_products: ByProducts, mapping: SourceMapping | Callable[[], SourceMapping]
    ) -> None:
        self._text, self._source, self._by_products, self._mapping = text, source, by_products, mapping
        self._tables: dict[str, dict[str, str]] | None = None
        self._gathered: dict[str, list[str]] | None = None

    def __repr__(self) -> str:
        return f"<sdt.Result {self._text!r}>"

    def __reduce__(self) -> tuple[type[Result], tuple[Any, ...]]:
        return Result, (self._text, self._source, self._by_products, self._mapped())

    @property
    def text(self) -> str:
        """The translation."""
        return self._text

    @property
    def tables(self) -> dict[str, dict[str, str]]:
        """For each `%table`, the entries that the input has left in its own scope."""
        if self._tables is None:
            lists = unpack_lists(self._by_products.tables)
            self._tables = {name: dict(zip(texts[::2], texts[1::2], strict=True)) for name, texts in lists.items()}
        return self._tables

    @property
    def gathered(self) -> dict[str, list[str]]:
        """For each name of `%gather`, the text of each of its templates that has reached the start symbol."""
        if self._gathered is None:
            self._gathered = unpack_lists(self._by_products.gathered)
        return self._gathered

    @property
    def symbols(self) -> list[str]:
        """The output symbols in order, without the separators between them."""
        symbols: list[str] = []
        text, start, stop = self._text[self._source.kept_bom :], -1, 0
        for segment in self._mapped().segments():
            if segment.starts_symbol or start < 0:
                if start >= 0:
                    symbols.append(text[start:stop])
                start = segment.output_start
            stop = segment.output_stop
        if start >= 0:
            symbols.append(text[start:stop])
        return symbols

    def source_span(self, position: int) -> tuple[int, int]:
        """The start and stop of the input behind `text[position]`.

        A copied token maps to itself, a separator to the stretch that holds both of its neighbours, and anything else
        to the stretch that its rule covered.
        """
        if not -len(self._text) <= index(position) < len(self._text):
            raise IndexError(f"position {position} is outside the output, which has {len(self._text)} characters")
        start, stop = self._mapped().source_span(index(position) % len(self._text) - self._source.kept_bom)
        skipped = self._source.text.startswith(BOM)
        return start + skipped, stop + skipped

    def source_map(self) -> dict[str, Any]:
        """A Source Map, version 3, ready for `json.dump`. Its columns count UTF-16 units, as the format requires."""
        from sdt.source_map import encode_mappings

        name, source, margin = self._source
        mappings = within_memory(name, encode_mappings, self._mapped(), margin, source.startswith(BOM))
        return {"version": 3, "sources": [name], "sourcesContent": [source], "names": [], "mappings": mappings}

    def _mapped(self) -> SourceMapping:
        if callable(mapping := self._mapping):
            mapping = self._mapping = within_memory(self._source.name, mapping)
        return mapping


def result_of(
    engine: Engine | ReverseEngine, name: str, text: str, max_output: int | None, needs_mapping: bool = False
) -> Result:
    """The mapping is left to a second run, unless it is known to be needed or that run is slow or calls the host."""
    program, first = engine.program, engine.with_by_products() if isinstance(engine, Engine) else engine
    mapping: SourceMapping | Callable[[], SourceMapping]
    if needs_mapping or program.functions or not program.parses_by_tables or not isinstance(engine, Engine):
        mapped = first.start_mapping(name, max_output)
        output = translate_text(mapped, name, text, program.preserves)
        by_products, mapping = mapped.by_products(), mapped.mapping
    else:
        run = first.start(name, max_output)
        output = translate_text(run, name, text, program.preserves)
        by_products, mapping = run.by_products(), partial(_mapping_of, engine, name, text, max_output)
    return Result(output, _Source(name, text, len(kept_bom(text, program.preserves))), by_products, mapping)


def _mapping_of(engine: Engine, name: str, text: str, max_output: int | None) -> SourceMapping:
    run = engine.start_mapping(name, max_output)
    translate_bytes(run, encoded_input(text, name))
    return run.mapping
