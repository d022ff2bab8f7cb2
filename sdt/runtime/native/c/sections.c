#include "sections.h"

SDT_API bool sdt_words_split(sdt_words words, sdt_words *sections, size_t count) {
    size_t used = count + 1;
    if (words.count < used || words.at[0] != (int64_t)count) return false;
    for (size_t i = 0; i < count; i++) {
        int32_t length = words.at[i + 1];
        if (length < 0 || (size_t)length > words.count - used) return false;
        sections[i].at = words.at + used;
        sections[i].count = (size_t)length;
        used += (size_t)length;
    }
    return used == words.count;
}

SDT_API bool sdt_words_within(sdt_words words, int64_t lowest, int64_t stop) {
    for (size_t i = 0; i < words.count; i++)
        if (words.at[i] < lowest || words.at[i] >= stop) return false;
    return true;
}
