/* Symbol tables with scopes, and the foresight of `later`. runtime/driver/symbol_tables.py is the definition.
 *
 * A table is its log of entries, and a hash table with chaining over the visible ones. The hash function is drawn at
 * random from a universal family, so no input can make its keys collide.
 */
#ifndef SDT_SYMBOL_TABLES_H
#define SDT_SYMBOL_TABLES_H

#include "support.h"

enum { SDT_PRESET_TIME = 0, SDT_START_TIME = 1, SDT_NEAR_CANDIDATES = 4096, SDT_LONGEST_NEAR_KEY = 64 };

typedef struct {
    uint64_t time;
    uint64_t start, stop; /* the input that made it */
    bool is_added;
} sdt_entry_source;

/* An entry, or a step of the counter. A link to an entry is one more than its index in the log, or 0 for none. */
typedef struct {
    sdt_entry_source source;
    size_t key, key_length, value, value_length, value_room; /* in the table's `texts` */
    uint32_t hash;
    uint32_t next;   /* in its bucket's chain, while it is visible */
    uint32_t hidden; /* the earlier entry with the same key */
    bool is_step;
} sdt_entry;

enum { SDT_KEPT_MULTIPLIERS = 8 };

typedef struct {
    sdt_control *control;
    bool has_scopes;
    sdt_bytes log; /* as sdt_entry */
    uint64_t counter;
    uint64_t size; /* bytes of keys and values */

    /* The rest is private. */
    uint64_t seed, multipliers[SDT_KEPT_MULTIPLIERS]; /* of the hash function; later ones are made from the seed */
    sdt_bytes texts;
    sdt_bytes buckets; /* links, a power of two of them */
    size_t visible_count;
    size_t placed; /* the entries before this index need no more from sdt_symbols_add_offsets */
} sdt_symbol_table;

SDT_API void sdt_symbols_init(sdt_symbol_table *table, sdt_control *control, uint64_t seed, bool has_scopes);
SDT_API void sdt_symbols_free(sdt_symbol_table *table);

/* The visible entry for a key, or NULL. Like any entry or text from a table, it is valid until the table changes. */
SDT_API const sdt_entry *sdt_symbols_find(const sdt_symbol_table *table, sdt_span key);

/* Makes an entry, from texts that lie in an sdt_bytes. Gives the earlier one with its key, if that is known to be in
 * the same scope. */
SDT_API const sdt_entry *sdt_symbols_put(sdt_symbol_table *table, sdt_span key, sdt_span value,
                                         sdt_entry_source source);

SDT_API uint64_t sdt_symbols_advance_counter(sdt_symbol_table *table, uint64_t time);

/* The index in the log of the first entry that is not older than `time`. */
SDT_API size_t sdt_symbols_scope_start(const sdt_symbol_table *table, uint64_t time);
SDT_API void sdt_symbols_undo_from(sdt_symbol_table *table, size_t index);

/* Appends the entries' starts as uint64_t, for when the input before `stop` is forgotten. Few are ever given twice,
 * unless the caller wants all. */
SDT_API void sdt_symbols_add_offsets(sdt_symbol_table *table, uint64_t stop, bool wants_all, sdt_bytes *offsets);

/* The search for the key that a missing one most likely misspells. It starts with `edits` at SDT_LONGEST_NEAR_KEY. */
typedef struct {
    sdt_span key;
    int edits;
} sdt_near_key;

SDT_API void sdt_symbols_find_near(const sdt_symbol_table *table, sdt_span key, sdt_near_key *best);

SDT_INLINE const sdt_entry *sdt_symbols_entry(const sdt_symbol_table *table, uint32_t link) {
    return link ? SDT_ARRAY(sdt_entry, &table->log) + (link - 1) : NULL;
}

SDT_INLINE sdt_span sdt_symbols_key(const sdt_symbol_table *table, const sdt_entry *entry) {
    sdt_span key = {table->texts.at + entry->key, entry->key_length};
    return key;
}

SDT_INLINE sdt_span sdt_symbols_value(const sdt_symbol_table *table, const sdt_entry *entry) {
    sdt_span value = {table->texts.at + entry->value, entry->value_length};
    return value;
}

/* The final entries of all the scopes of one reading. To make one, zero it and give `table` scopes. */
typedef struct {
    sdt_symbol_table table; /* the entries of the scopes around the present time */
    sdt_bytes finals, texts;
    size_t next; /* the index in `finals` of the first that the sweep has yet to reach */
} sdt_foresight;

SDT_API void sdt_foresight_free(sdt_foresight *foresight);

/* Records the last entry for a key in a scope that lasted from the time `start` up to and including `end`. */
SDT_API void sdt_foresight_record(sdt_foresight *foresight, uint64_t start, uint64_t end, sdt_span key, sdt_span value);

/* Starts a sweep. After it, the calls of sdt_foresight_find must come in the order of their times. */
SDT_API void sdt_foresight_rewind(sdt_foresight *foresight);

/* An entry of `foresight->table`, or NULL. */
SDT_API const sdt_entry *sdt_foresight_find(sdt_foresight *foresight, sdt_span key, uint64_t now);

#endif
