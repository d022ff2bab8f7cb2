"""How reading ends. `native/c/status.h` has the same numbers."""

MORE = 0  # it needs more input
DONE = 1
REJECTED = 2  # nothing that the parser can take stands at the position
BAD_INDENT = 3  # the parser cannot take the INDENT or DEDENT that is owed
BAD_DEDENT = 4  # the line at the position goes back to no open level
BAD_ENCODING = 5
TOO_LONG = 6  # the output passed its limit
NOT_XML = 7  # `xml` was given a character that XML forbids
