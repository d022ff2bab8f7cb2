"""Translating with compiled tables, in Python: the readable definition of what the C runtime does.

These modules import only the standard library, each other and sdt's errors, and none of them is slow to import:
a warm start loads them, and `sdt build --to python` copies them into the module that it writes.
"""
