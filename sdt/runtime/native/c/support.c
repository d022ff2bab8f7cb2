#include "support.h"

SDT_API void sdt_control_fail(sdt_control *control, sdt_status status) {
    control->failure = status;
    longjmp(control->escape, 1);
}

SDT_API void sdt_control_ask_host(sdt_control *control) {
    control->work = 0;
    if (control->host.may_go_on && !control->host.may_go_on(control->host.context))
        sdt_control_fail(control, SDT_STOPPED);
}

SDT_API bool sdt_bytes_grow(sdt_bytes *bytes, size_t extra) {
    if (extra > SIZE_MAX / 4 || bytes->length > SIZE_MAX / 4) return false;
    size_t capacity = bytes->length + bytes->length / 2 + extra + SDT_SLACK;
    uint8_t *at = realloc(bytes->at, capacity + SDT_SLACK);
    if (!at) return false;
    bytes->at = at;
    bytes->capacity = capacity;
    return true;
}

SDT_API void sdt_bytes_drop_front(sdt_bytes *bytes, size_t count) {
    bytes->length -= count;
    if (count) memmove(bytes->at, bytes->at + count, bytes->length);
}

SDT_API size_t sdt_bytes_search(const sdt_bytes *records, size_t width, uint64_t key) {
    size_t low = 0, high = SDT_COUNT(uint64_t, records) / width;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (SDT_ARRAY(uint64_t, records)[middle * width] < key) low = middle + 1;
        else high = middle;
    }
    return low;
}
