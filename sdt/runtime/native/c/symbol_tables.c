#include "symbol_tables.h"

#include <stdlib.h>

/* ---- Hashing ---- */

/* The table's random multiplier for a word of the key, from the SplitMix64 generator. */
static uint64_t symbols_multiplier(uint64_t seed, uint64_t index) {
    uint64_t bits = seed + index * UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

SDT_INLINE uint32_t symbols_word(const uint8_t *at) {
    uint32_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

/* Dietzfelbinger's multiply-shift for vectors, over the key's length and its words. The last word may overlap. */
SDT_INLINE uint32_t symbols_hash(const sdt_symbol_table *table, sdt_span key) {
    const uint8_t *at = key.at;
    size_t length = key.length;
    uint64_t sum = table->multipliers[0] * length, last = 0;
    for (size_t index = 2; 4 * (index - 1) < length; index++) {
        bool is_kept = index < SDT_KEPT_MULTIPLIERS;
        sum += (is_kept ? table->multipliers[index] : symbols_multiplier(table->seed, index)) *
               symbols_word(at + 4 * (index - 2));
    }
    if (length >= 4) last = symbols_word(at + length - 4);
    else if (length) last = (uint32_t)at[0] << 16 | (uint32_t)at[length / 2] << 8 | at[length - 1];
    return (uint32_t)((sum + table->multipliers[1] * last) >> 32);
}

SDT_INLINE uint32_t *symbols_bucket(const sdt_symbol_table *table, uint32_t hash) {
    return SDT_ARRAY(uint32_t, &table->buckets) + (hash & (SDT_COUNT(uint32_t, &table->buckets) - 1));
}

/* The link in a chain that leads to the key's entry, or else the 0 that ends the chain. There must be buckets. */
SDT_INLINE uint32_t *symbols_link(const sdt_symbol_table *table, sdt_span key, uint32_t hash) {
    uint32_t *link = symbols_bucket(table, hash);
    while (*link) {
        sdt_entry *entry = SDT_ARRAY(sdt_entry, &table->log) + (*link - 1);
        if (entry->hash == hash && sdt_spans_equal(sdt_symbols_key(table, entry), key)) break;
        link = &entry->next;
    }
    return link;
}

/* Doubles the buckets. Each chain splits between its own bucket and one of the new half. */
static void symbols_grow(sdt_symbol_table *table) {
    size_t count = SDT_COUNT(uint32_t, &table->buckets), added = (count ? count : 16) * sizeof(uint32_t);
    memset(sdt_bytes_extend(table->control, &table->buckets, added), 0, added);
    uint32_t *buckets = SDT_ARRAY(uint32_t, &table->buckets);
    for (size_t bucket = 0; bucket < count; bucket++) {
        uint32_t link = buckets[bucket];
        for (buckets[bucket] = 0; link;) {
            sdt_entry *entry = SDT_ARRAY(sdt_entry, &table->log) + (link - 1);
            uint32_t *head = buckets + (entry->hash & (2 * count - 1)), next = entry->next;
            entry->next = *head;
            *head = link;
            link = next;
        }
    }
}

/* ---- Tables ---- */

SDT_API void sdt_symbols_init(sdt_symbol_table *table, sdt_control *control, uint64_t seed, bool has_scopes) {
    memset(table, 0, sizeof *table);
    table->control = control;
    table->has_scopes = has_scopes;
    table->seed = seed;
    for (size_t index = 0; index < SDT_KEPT_MULTIPLIERS; index++)
        table->multipliers[index] = symbols_multiplier(seed, index);
}

SDT_API void sdt_symbols_free(sdt_symbol_table *table) {
    sdt_bytes_free(&table->log);
    sdt_bytes_free(&table->texts);
    sdt_bytes_free(&table->buckets);
}

SDT_API const sdt_entry *sdt_symbols_find(const sdt_symbol_table *table, sdt_span key) {
    if (!table->visible_count) return NULL;
    return sdt_symbols_entry(table, *symbols_link(table, key, symbols_hash(table, key)));
}

/* A value that outgrows its room gets twice as much, so the texts that are left behind stay in proportion. */
static void symbols_overwrite(sdt_symbol_table *table, sdt_entry *entry, sdt_span value) {
    if (value.length > entry->value_room) {
        entry->value = table->texts.length;
        sdt_bytes_extend(table->control, &table->texts, entry->value_room = 2 * value.length);
    }
    if (value.length) memcpy(table->texts.at + entry->value, value.at, value.length);
    table->size = table->size - entry->value_length + value.length;
    entry->value_length = value.length;
}

/* Makes room for one more entry in the log, so that links into it stay valid until that is pushed. */
SDT_INLINE void symbols_reserve(sdt_symbol_table *table) {
    if (SDT_COUNT(sdt_entry, &table->log) >= UINT32_MAX) sdt_control_fail(table->control, SDT_NO_MEMORY);
    sdt_bytes_reserve(table->control, &table->log, sizeof(sdt_entry));
}

SDT_API const sdt_entry *sdt_symbols_put(sdt_symbol_table *table, sdt_span key, sdt_span value,
                                         sdt_entry_source source) {
    if (2 * table->visible_count >= SDT_COUNT(uint32_t, &table->buckets)) symbols_grow(table);
    symbols_reserve(table);
    uint32_t hash = symbols_hash(table, key), *link = symbols_link(table, key, hash);
    sdt_entry *earlier = *link ? SDT_ARRAY(sdt_entry, &table->log) + (*link - 1) : NULL;
    if (earlier && !table->has_scopes && earlier->source.time >= SDT_START_TIME) {
        symbols_overwrite(table, earlier, value);
        return earlier;
    }
    size_t at = table->texts.length;
    sdt_entry entry = {source, at, key.length, at + key.length, value.length, value.length, hash, 0, *link, false};
    entry.next = earlier ? earlier->next : 0;
    sdt_bytes_append_held(table->control, &table->texts, key);
    sdt_bytes_append_held(table->control, &table->texts, value);
    *SDT_PUSH(table->control, sdt_entry, &table->log) = entry;
    *link = (uint32_t)SDT_COUNT(sdt_entry, &table->log);
    table->visible_count += !earlier;
    table->size += key.length + value.length;
    return NULL;
}

SDT_API uint64_t sdt_symbols_advance_counter(sdt_symbol_table *table, uint64_t time) {
    if (table->has_scopes) {
        sdt_entry step = {{time, 0, 0, false}, 0, 0, 0, 0, 0, 0, 0, 0, true};
        symbols_reserve(table);
        *SDT_PUSH(table->control, sdt_entry, &table->log) = step;
    }
    return table->counter++;
}

SDT_API size_t sdt_symbols_scope_start(const sdt_symbol_table *table, uint64_t time) {
    size_t index = SDT_COUNT(sdt_entry, &table->log);
    while (index && SDT_ARRAY(sdt_entry, &table->log)[index - 1].source.time >= time) index--;
    return index;
}

SDT_API void sdt_symbols_undo_from(sdt_symbol_table *table, size_t index) {
    if (table->placed > index) table->placed = index;
    while (SDT_COUNT(sdt_entry, &table->log) > index) {
        const sdt_entry *entry = &SDT_POP(sdt_entry, &table->log);
        table->counter -= entry->is_step;
        if (entry->is_step) continue;
        if (entry->hidden) SDT_ARRAY(sdt_entry, &table->log)[entry->hidden - 1].next = entry->next;
        uint32_t *link = symbols_bucket(table, entry->hash);
        while (sdt_symbols_entry(table, *link) != entry) link = &SDT_ARRAY(sdt_entry, &table->log)[*link - 1].next;
        *link = entry->hidden ? entry->hidden : entry->next;
        table->visible_count -= !entry->hidden;
        table->size -= entry->key_length + entry->value_length;
        if (table->has_scopes) table->texts.length = entry->key;
    }
}

SDT_API void sdt_symbols_add_offsets(sdt_symbol_table *table, uint64_t stop, bool wants_all, sdt_bytes *offsets) {
    if (wants_all) table->placed = 0;
    for (size_t index = table->placed; index < SDT_COUNT(sdt_entry, &table->log); index++) {
        uint64_t start = SDT_ARRAY(sdt_entry, &table->log)[index].source.start;
        *SDT_PUSH(table->control, uint64_t, offsets) = start;
        table->placed += table->placed == index && start < stop;
    }
}

/* ---- Near keys ---- */

static uint8_t symbols_lower(uint8_t byte) { return byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte; }

/* Insertions, deletions, replacements and swaps of neighbours, between texts of at most SDT_LONGEST_NEAR_KEY bytes. */
static int symbols_edit_distance(sdt_span first, sdt_span second) {
    int rows[3][SDT_LONGEST_NEAR_KEY + 1];
    for (size_t j = 0; j <= second.length; j++) rows[0][j] = (int)j;
    for (size_t i = 0; i < first.length; i++) {
        int *row = rows[(i + 1) % 3], *last = rows[i % 3], *before_last = rows[(i + 2) % 3];
        uint8_t byte = symbols_lower(first.at[i]);
        row[0] = (int)i + 1;
        for (size_t j = 0; j < second.length; j++) {
            uint8_t other = symbols_lower(second.at[j]);
            int edits = last[j] + (byte != other);
            if (last[j + 1] + 1 < edits) edits = last[j + 1] + 1;
            if (row[j] + 1 < edits) edits = row[j] + 1;
            bool is_swap = i && j && byte == symbols_lower(second.at[j - 1]) && other == symbols_lower(first.at[i - 1]);
            row[j + 1] = is_swap && before_last[j - 1] + 1 < edits ? before_last[j - 1] + 1 : edits;
        }
    }
    return rows[first.length % 3][second.length];
}

SDT_API void sdt_symbols_find_near(const sdt_symbol_table *table, sdt_span key, sdt_near_key *best) {
    size_t count = SDT_COUNT(sdt_entry, &table->log);
    for (size_t back = 1; back <= count && back <= SDT_NEAR_CANDIDATES; back++) {
        const sdt_entry *entry = SDT_ARRAY(sdt_entry, &table->log) + (count - back);
        size_t longer = entry->key_length > key.length ? entry->key_length : key.length;
        if (entry->is_step || longer > SDT_LONGEST_NEAR_KEY) continue;
        sdt_near_key near = {sdt_symbols_key(table, entry), symbols_edit_distance(key, sdt_symbols_key(table, entry))};
        if (near.edits < best->edits && (size_t)near.edits <= (longer + 1) / 3) *best = near;
    }
}

/* ---- Foresight ---- */

typedef struct {
    uint64_t start, end;
    size_t key, key_length, value_length; /* in the foresight's `texts`, where the value follows the key */
} symbols_final;

SDT_API void sdt_foresight_free(sdt_foresight *foresight) {
    sdt_symbols_free(&foresight->table);
    sdt_bytes_free(&foresight->finals);
    sdt_bytes_free(&foresight->texts);
}

SDT_API void sdt_foresight_record(sdt_foresight *foresight, uint64_t start, uint64_t end, sdt_span key,
                                  sdt_span value) {
    sdt_control *control = foresight->table.control;
    symbols_final final = {start, end, foresight->texts.length, key.length, value.length};
    *SDT_PUSH(control, symbols_final, &foresight->finals) = final;
    sdt_bytes_append_held(control, &foresight->texts, key);
    sdt_bytes_append_held(control, &foresight->texts, value);
}

/* An outer scope comes before those within it, and the entries of one scope keep their order. */
static int symbols_compare_finals(const void *left, const void *right) {
    const symbols_final *first = left, *second = right;
    if (first->start != second->start) return first->start < second->start ? -1 : 1;
    if (first->end != second->end) return first->end > second->end ? -1 : 1;
    if (first->key != second->key) return first->key < second->key ? -1 : 1;
    return (first->key_length > second->key_length) - (first->key_length < second->key_length);
}

SDT_API void sdt_foresight_rewind(sdt_foresight *foresight) {
    size_t count = SDT_COUNT(symbols_final, &foresight->finals);
    if (count && !foresight->next) qsort(foresight->finals.at, count, sizeof(symbols_final), symbols_compare_finals);
    sdt_symbols_undo_from(&foresight->table, 0);
    foresight->next = 0;
}

SDT_API const sdt_entry *sdt_foresight_find(sdt_foresight *foresight, sdt_span key, uint64_t now) {
    sdt_symbol_table *table = &foresight->table;
    size_t live = SDT_COUNT(sdt_entry, &table->log);
    while (live && SDT_ARRAY(sdt_entry, &table->log)[live - 1].source.time < now) live--;
    sdt_symbols_undo_from(table, live);
    for (; foresight->next < SDT_COUNT(symbols_final, &foresight->finals); foresight->next++) {
        const symbols_final *final = SDT_ARRAY(symbols_final, &foresight->finals) + foresight->next;
        if (final->start > now) break;
        sdt_span own_key = {foresight->texts.at + final->key, final->key_length};
        sdt_span value = {own_key.at + own_key.length, final->value_length};
        sdt_entry_source source = {final->end, 0, 0, false}; /* an entry's time here is the end of its scope */
        if (final->end >= now) sdt_symbols_put(table, own_key, value, source);
    }
    return sdt_symbols_find(table, key);
}
