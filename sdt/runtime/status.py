"""The ways in which reading stops. `native/c/status.h` has the same numbers."""

MORE = 0  # more input is needed
DONE = 1  # the input is accepted
REJECTED = 2  # nothing that the parser can take stands at the position
BAD_INDENT = 3  # the parser cannot take a pending INDENT or DEDENT
BAD_DEDENT = 4  # the line at the position goes back to no open level
BAD_ENCODING = 5  # the next bytes are not UTF-8
# Only the C runtime stops with these four; the Python driver raises an exception instead.
TOO_LONG = 6  # the output passed its limit
FAULTED = 7  # the input was read to its end, and templates have rejected it
READINGS_DISAGREE = 8  # a call of `later` found an entry that the second reading does not confirm
HOST_FAILED = 9  # a host function raised an exception, or returned no text
