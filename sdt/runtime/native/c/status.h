/* How reading ends. runtime/status.py explains the numbered statuses, and a test holds the two files equal. */
#ifndef SDT_STATUS_H
#define SDT_STATUS_H

typedef enum {
    SDT_MORE = 0,
    SDT_DONE = 1,
    SDT_REJECTED = 2,
    SDT_BAD_INDENT = 3,
    SDT_BAD_DEDENT = 4,
    SDT_BAD_ENCODING = 5,
    SDT_TOO_LONG = 6,
    SDT_FAULTED = 7,
    SDT_READINGS_DISAGREE = 8,
    SDT_HOST_FAILED = 9,
    SDT_NO_MEMORY,
    SDT_STOPPED /* by one of the host's callbacks */
} sdt_status;

#endif
