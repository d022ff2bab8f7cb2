"""Translating with compiled tables, in Python: the readable definition of what the C runtime (`native`) does.

    input_text -> scanner -> reader -> lr_parser, or any other `protocol.Parse` -> driver -> output

`run` connects these stages, and `recovery` takes over at the first syntax error.

A warm start loads these modules, and `sdt build --to python` concatenates them into one. So they import only the
standard library, each other and sdt's errors, diagnostics and limits; none is slow to import; and no two of them give
one global name, even a private one, different meanings.
"""
