"""Syntax error recovery, and the messages for an input's errors. Start at `error_recovery`.

It needs only `protocol.Parse`, so it serves every parsing method, and the C runtime too.
"""
