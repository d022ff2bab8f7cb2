/* Named translations, tables, and the readings of an input. */
#include <time.h>

#include "comments.h"
#include "interpreter.h"
#include "utf8.h"

/* A value that SDT_OP_GATHER has noted. */
typedef struct {
    int32_t name, depth;
    size_t stack_count; /* of the values at that time */
} context_gathering;

/* A call of `later` in the second reading, to be confirmed at its end. */
typedef struct {
    int32_t table, site;
    uint64_t time;
    size_t key, key_length; /* in `later_keys` */
} context_later_call;

SDT_INLINE sdt_declared_table *context_table(const sdt_driver *driver, size_t number) {
    return SDT_ARRAY(sdt_declared_table, &driver->context.tables) + number;
}

/* As sdt_driver_write, for a text that lies in an sdt_bytes. */
SDT_INLINE void context_write_held(const sdt_reduction *work, sdt_span text) {
    if (!text.length) return;
    sdt_driver_open_symbol(work->driver, work->origin);
    sdt_bytes_append_held(work->driver->control, work->items, text);
}

/* ---- Named translations ---- */

/* Where the value at an index of the stack starts; past the top, where the top one ends. */
SDT_INLINE size_t context_value_start(const sdt_driver *driver, size_t index) {
    const sdt_bytes *starts = &driver->context.value_starts;
    return index < SDT_COUNT(size_t, starts) ? SDT_ARRAY(size_t, starts)[index] : driver->buffer.values.length;
}

/* Writes the value at a depth below the first `count`. Only damaged tables ask for one that is not there. */
static void context_write_value(const sdt_reduction *work, size_t count, size_t depth) {
    const sdt_driver *driver = work->driver;
    if (!depth || depth > count) return;
    size_t start = context_value_start(driver, count - depth), stop = context_value_start(driver, count - depth + 1);
    if (start < stop) sdt_bytes_append(driver->control, work->items, driver->buffer.values.at + start, stop - start);
}

static void context_write_listed(const sdt_reduction *work, size_t depth) {
    static const uint8_t end[] = {SDT_ITEM_GLUE, SDT_END_OF_TEXT, SDT_ITEM_GLUE};
    sdt_driver *driver = work->driver;
    if (!driver->context.keeps_by_products) return;
    context_write_value(work, SDT_COUNT(size_t, &driver->context.value_starts), depth);
    sdt_bytes_append(driver->control, work->items, end, sizeof end);
}

/* A short value with links may stand for much text. Only under a limit that the user has set is that worth a count. */
static void context_define(const sdt_reduction *work) {
    sdt_driver *driver = work->driver;
    sdt_buffer *buffer = &driver->buffer;
    size_t start = SDT_POP(sdt_open_run, &driver->runs).start;
    bool is_long = work->items->length - start > SDT_LONGEST_MOVE;
    if (is_long) {
        size_t piece = sdt_buffer_set_aside(buffer, start, work->items->length, SDT_NONE, work->origin);
        work->items->length = start;
        sdt_buffer_put_link(buffer, piece);
    }
    if ((is_long || driver->max_output >= 0) && sdt_buffer_text_size(buffer, start) > sdt_driver_output_limit(driver))
        sdt_control_fail(driver->control, SDT_TOO_LONG);
    *SDT_PUSH(driver->control, size_t, &driver->context.value_starts) = buffer->values.length;
    sdt_bytes_append(driver->control, &buffer->values, work->items->at + start, work->items->length - start);
    work->items->length = start;
}

static void context_drop_values(sdt_driver *driver, size_t count, size_t spared) {
    sdt_bytes *values = &driver->buffer.values, *starts = &driver->context.value_starts;
    size_t top = SDT_COUNT(size_t, starts), high = top > spared ? top - spared : 0;
    size_t low = high > count ? high - count : 0;
    size_t to = context_value_start(driver, low), from = context_value_start(driver, high);
    if (from < values->length) memmove(values->at + to, values->at + from, values->length - from);
    values->length -= from - to;
    for (; high < top; high++) SDT_ARRAY(size_t, starts)[low++] = SDT_ARRAY(size_t, starts)[high] - (from - to);
    starts->length = low * sizeof(size_t);
}

static void context_gather(sdt_driver *driver, int32_t name, int32_t depth) {
    context_gathering noted = {name, depth, SDT_COUNT(size_t, &driver->context.value_starts)};
    *SDT_PUSH(driver->control, context_gathering, &driver->context.gathered) = noted;
}

static void context_write_gathered(const sdt_reduction *work, int32_t name) {
    sdt_bytes *gathered = &work->driver->context.gathered;
    size_t left = 0;
    for (size_t i = 0; i < SDT_COUNT(context_gathering, gathered); i++) {
        context_gathering noted = SDT_ARRAY(context_gathering, gathered)[i];
        if (noted.name == name) context_write_value(work, noted.stack_count, (size_t)noted.depth);
        else SDT_ARRAY(context_gathering, gathered)[left++] = noted;
    }
    gathered->length = left * sizeof(context_gathering);
}

/* ---- Tables ---- */

static void context_reject_duplicate(sdt_driver *driver, const sdt_symbol_table *table, sdt_entry_source source,
                                     const sdt_entry *first, uint64_t scope_start) {
    sdt_fault *fault = sdt_faults_add(&driver->faults, source.start, source.stop);
    if (!fault) return;
    while (first->hidden && sdt_symbols_entry(table, first->hidden)->source.time >= scope_start)
        first = sdt_symbols_entry(table, first->hidden);
    sdt_faults_show(&driver->faults, &fault->message, "", sdt_symbols_key(table, first), " is already defined");
    fault->first_definition = sdt_faults_excerpt(&driver->faults, first->source.start, first->source.stop);
}

static void context_set(const sdt_reduction *work, const sdt_instruction *instruction) {
    sdt_driver *driver = work->driver;
    sdt_context *context = &driver->context;
    sdt_symbol_table *table = &context_table(driver, (size_t)instruction->a)->entries;
    const sdt_site *site = driver->tables->sites + instruction->b;
    sdt_origin stretch = sdt_handle_source(work->handle, (size_t)site->low, (size_t)site->high);
    sdt_entry_source source = {context->time, stretch.start, stretch.stop, instruction->c != 0};
    size_t start = sdt_push_subject(driver, sdt_take_text(work));
    sdt_span key = sdt_take_text(work), value = sdt_subject(driver, start, context->subjects.length);
    context->entry_size -= table->size;
    const sdt_entry *earlier = sdt_symbols_put(table, key, value, source);
    context->entry_size += table->size;
    context->subjects.length = start;
    if (earlier && source.is_added) context_reject_duplicate(driver, table, source, earlier, SDT_START_TIME);
    if (context->entry_size > sdt_driver_output_limit(driver)) sdt_control_fail(driver->control, SDT_TOO_LONG);
}

static void context_next(const sdt_reduction *work, size_t number) {
    sdt_symbol_table *table = &context_table(work->driver, number)->entries;
    sdt_interpreter_write_number(work, sdt_symbols_advance_counter(table, work->driver->context.time));
}

static void context_record(sdt_driver *driver, size_t size) {
    driver->context.recorded += size;
    if (driver->context.recorded > sdt_driver_work_limit(driver)) sdt_control_fail(driver->control, SDT_TOO_LONG);
}

static const sdt_entry *context_foresee(sdt_driver *driver, const sdt_instruction *instruction, sdt_span key) {
    sdt_context *context = &driver->context;
    context_later_call call = {instruction->a, instruction->b, context->time, context->later_keys.length, key.length};
    *SDT_PUSH(driver->control, context_later_call, &context->later_calls) = call;
    sdt_bytes_append_held(driver->control, &context->later_keys, key);
    context_record(driver, key.length);
    return sdt_foresight_find(&context_table(driver, (size_t)call.table)->finals[0], key, call.time);
}

static void context_reject_undefined(const sdt_reduction *work, const sdt_instruction *instruction, sdt_span key) {
    sdt_driver *driver = work->driver;
    const sdt_declared_table *table = context_table(driver, (size_t)instruction->a);
    sdt_fault *fault = sdt_interpreter_reject(work, instruction->b);
    if (!fault) return;
    sdt_near_key near = {{NULL, 0}, SDT_LONGEST_NEAR_KEY};
    if (instruction->op == SDT_OP_LATER) sdt_symbols_find_near(&table->finals[0].table, key, &near);
    sdt_symbols_find_near(&table->entries, key, &near);
    sdt_faults_show(&driver->faults, &fault->message, "", key, " is not defined");
    fault->advice.length = 0;
    if (near.key.length) sdt_faults_show(&driver->faults, &fault->advice, "did you mean ", near.key, "?");
}

/* Carries out the SDT_OP_COMMENTS_WITHINs that are held back at the start of a default that does not run. */
SDT_INLINE void context_rescue_comments(const sdt_reduction *work, const sdt_instruction *each) {
    const sdt_instruction *end = sdt_block_end(each);
    while (++each < end && each->op == SDT_OP_COMMENTS_WITHIN && each->c)
        sdt_interpreter_write_comments(work, (size_t)each->a, (size_t)each->b);
}

static void context_look_up(sdt_reduction *work, const sdt_instruction *instruction) {
    sdt_driver *driver = work->driver;
    const sdt_declared_table *declared = context_table(driver, (size_t)instruction->a);
    const sdt_symbol_table *table = &declared->finals[0].table;
    sdt_span key = sdt_take_text(work);
    bool foresees = instruction->op == SDT_OP_LATER && driver->context.is_second_reading;
    const sdt_entry *entry = foresees ? context_foresee(driver, instruction, key) : NULL;
    if (!entry) entry = sdt_symbols_find(table = &declared->entries, key);
    if (entry && instruction->c > 0) context_rescue_comments(work, instruction);
    if (entry) context_write_held(work, sdt_symbols_value(table, entry));
    else if (instruction->c != SDT_NONE) sdt_interpreter_execute(work, instruction + 1, sdt_block_end(instruction));
    else context_reject_undefined(work, instruction, key);
}

static void context_end_scope(sdt_driver *driver, size_t number, uint64_t start, uint64_t end) {
    sdt_context *context = &driver->context;
    sdt_declared_table *declared = context_table(driver, number);
    sdt_symbol_table *table = &declared->entries;
    if (!table->log.length || SDT_LAST(sdt_entry, &table->log).source.time < start) return;
    size_t first = sdt_symbols_scope_start(table, start);
    for (size_t index = first; index < SDT_COUNT(sdt_entry, &table->log); index++) {
        const sdt_entry *entry = SDT_ARRAY(sdt_entry, &table->log) + index;
        if (entry->source.is_added && entry->hidden > first)
            context_reject_duplicate(driver, table, entry->source, sdt_symbols_entry(table, entry->hidden), start);
        if (!driver->tables->reads_twice || entry->is_step) continue;
        sdt_span key = sdt_symbols_key(table, entry), value = sdt_symbols_value(table, entry);
        if (sdt_symbols_find(table, key) != entry) continue;
        sdt_foresight_record(&declared->finals[context->is_second_reading], start, end, key, value);
        context_record(driver, key.length + value.length);
    }
    context->entry_size -= table->size;
    sdt_symbols_undo_from(table, first);
    context->entry_size += table->size;
}

/* ---- The instructions ---- */

static void context_write_comments(const sdt_reduction *work, size_t low, size_t high) {
    sdt_driver *driver = work->driver;
    sdt_origin item = sdt_handle_source(work->handle, low, high);
    size_t body = sdt_driver_open_symbol(driver, work->origin);
    sdt_comments_write(driver->input, &driver->trivia, item.start, item.stop, work->items);
    sdt_driver_close_symbol(driver, body);
}

SDT_API void sdt_context_step(sdt_reduction *work, const sdt_instruction *each) {
    sdt_driver *driver = work->driver;
    sdt_context *context = &driver->context;
    size_t a = (size_t)each->a, b = (size_t)each->b;
    switch (each->op) {
    case SDT_OP_NAMED: context_write_value(work, SDT_COUNT(size_t, &context->value_starts), a); break;
    case SDT_OP_LIST: context_write_listed(work, a); break;
    case SDT_OP_DEFINE: context_define(work); break;
    case SDT_OP_DROP_VALUES: context_drop_values(driver, a, b); break;
    case SDT_OP_GATHER: context_gather(driver, each->a, each->b); break;
    case SDT_OP_GATHERED: context_write_gathered(work, each->a); break;
    case SDT_OP_SET: context_set(work, each); break;
    case SDT_OP_GET:
    case SDT_OP_LATER: context_look_up(work, each); break;
    case SDT_OP_NEXT: context_next(work, a); break;
    case SDT_OP_END_SCOPE: context_end_scope(driver, a, work->handle[0].time, context->time); break;
    case SDT_OP_ERROR: sdt_interpreter_reject_with(work, each->a, sdt_take_text(work)); break;
    case SDT_OP_LENGTH: sdt_interpreter_write_number(work, sdt_utf8_count(sdt_take_text(work))); break;
    case SDT_OP_COMMENTS: context_write_comments(work, a, b); break;
    case SDT_OP_MATCH: sdt_choice_match(work, each); break;
    case SDT_OP_REPLACE: sdt_choice_replace(work, each); break;
    case SDT_OP_MATCHED: sdt_choice_write_matched(work); break;
    }
}

/* ---- Readings ---- */

/* The seed need only be unknown to whoever wrote the input, and addresses differ from run to run. */
SDT_API void sdt_context_begin(sdt_driver *driver) {
    sdt_context *context = &driver->context;
    const sdt_tables *tables = driver->tables;
    if (context->time) return;
    context->time = SDT_START_TIME;
    context->is_first_reading = driver->faults.is_muted = tables->reads_twice;
    context->calls_hosts = !tables->reads_twice;
    for (size_t number = 0; number < tables->symbol_table_count; number++) {
        sdt_declared_table table;
        memset(&table, 0, sizeof table);
        uint64_t seed = (uintptr_t)driver ^ (uint64_t)(uintptr_t)&table << 20 ^ (uint64_t)time(NULL) << 40;
        sdt_symbols_init(&table.entries, driver->control, seed, tables->symbol_tables[number].has_scopes != 0);
        for (int i = 0; i < 2; i++) sdt_symbols_init(&table.finals[i].table, driver->control, seed, true);
        *SDT_PUSH(driver->control, sdt_declared_table, &context->tables) = table;
    }
}

SDT_API void sdt_context_free(sdt_context *context) {
    for (size_t number = 0; number < SDT_COUNT(sdt_declared_table, &context->tables); number++) {
        sdt_declared_table *table = SDT_ARRAY(sdt_declared_table, &context->tables) + number;
        sdt_symbols_free(&table->entries);
        for (int i = 0; i < 2; i++) sdt_foresight_free(&table->finals[i]);
    }
    sdt_bytes *arrays[] = {&context->tables,      &context->value_starts, &context->gathered, &context->subjects,
                           &context->later_calls, &context->later_keys,   &context->matches,  &context->kept_entries,
                           &context->kept_texts};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) sdt_bytes_free(arrays[i]);
    for (int depth = 0; depth < SDT_CASE_DEPTHS; depth++) sdt_scan_free(&context->scans[depth].scan);
}

SDT_API void sdt_context_preset(sdt_driver *driver, size_t number, sdt_span key, sdt_span value) {
    sdt_entry_source source = {SDT_PRESET_TIME, 0, 0, false};
    sdt_context_begin(driver);
    sdt_bytes *texts = &driver->context.subjects;
    sdt_bytes_reserve(driver->control, texts, key.length + value.length);
    sdt_bytes_append(driver->control, texts, key.at, key.length);
    sdt_bytes_append(driver->control, texts, value.at, value.length);
    sdt_symbols_put(&context_table(driver, number)->entries, sdt_subject(driver, 0, key.length),
                    sdt_subject(driver, key.length, texts->length), source);
    texts->length = 0;
    driver->context.entry_size += key.length + value.length;
}

SDT_API void sdt_context_add_offsets(sdt_driver *driver, uint64_t stop, sdt_bytes *offsets) {
    bool wants_all = sdt_input_prunes(driver->input);
    for (size_t number = 0; number < driver->tables->symbol_table_count; number++)
        sdt_symbols_add_offsets(&context_table(driver, number)->entries, stop, wants_all, offsets);
}

static void context_keep_text(sdt_driver *driver, sdt_bytes *kept, sdt_span text) {
    sdt_bytes_append(driver->control, kept, text.at, text.length);
    sdt_bytes_put(driver->control, kept, SDT_END_OF_TEXT);
}

SDT_API void sdt_context_keep_by_products(sdt_driver *driver) {
    const sdt_tables *tables = driver->tables;
    sdt_bytes *kept = &driver->context.kept_entries;
    for (size_t number = 0; number < tables->symbol_table_count; number++) {
        const sdt_symbol_table *table = &context_table(driver, number)->entries;
        context_keep_text(driver, kept, sdt_tables_string(tables, tables->symbol_tables[number].name));
        for (size_t index = 0; index < SDT_COUNT(sdt_entry, &table->log); index++) {
            const sdt_entry *entry = SDT_ARRAY(sdt_entry, &table->log) + index;
            if (entry->is_step || entry->source.time < SDT_START_TIME) continue;
            context_keep_text(driver, kept, sdt_symbols_key(table, entry));
            context_keep_text(driver, kept, sdt_symbols_value(table, entry));
        }
        sdt_bytes_put(driver->control, kept, SDT_END_OF_LIST);
    }
    kept = &driver->context.kept_texts;
    sdt_reduction work = {driver, &driver->buffer.items, NULL, NULL, 0, 0, {0, 0, false}};
    for (size_t i = 0; i < tables->lists.count; i += SDT_LIST_WORDS) {
        const int32_t *list = tables->lists.at + i;
        context_keep_text(driver, kept, sdt_tables_string(tables, list[0]));
        sdt_interpreter_begin_run(&work);
        context_write_value(&work, SDT_COUNT(size_t, &driver->context.value_starts), (size_t)list[1]);
        sdt_span texts = *sdt_interpreter_take_arguments(&work, 1, false);
        sdt_bytes_append(driver->control, kept, texts.at, texts.length);
        sdt_bytes_put(driver->control, kept, SDT_END_OF_LIST);
    }
}

static void context_confirm_later_calls(sdt_driver *driver) {
    sdt_context *context = &driver->context;
    for (size_t i = 0; i < SDT_COUNT(context_later_call, &context->later_calls); i++) {
        context_later_call call = SDT_ARRAY(context_later_call, &context->later_calls)[i];
        sdt_foresight *finals = context_table(driver, (size_t)call.table)->finals;
        sdt_span key = {context->later_keys.at + call.key, call.key_length};
        const sdt_entry *first = sdt_foresight_find(&finals[0], key, call.time);
        const sdt_entry *second = sdt_foresight_find(&finals[1], key, call.time);
        sdt_control_spend(driver->control, 1);
        if (!first && !second) continue;
        if (first && second &&
            sdt_spans_equal(sdt_symbols_value(&finals[0].table, first), sdt_symbols_value(&finals[1].table, second)))
            continue;
        context->disagreement = driver->tables->sites + call.site;
        sdt_control_fail(driver->control, SDT_READINGS_DISAGREE);
    }
}

SDT_API void sdt_context_end_reading(sdt_driver *driver) {
    sdt_context *context = &driver->context;
    for (size_t number = 0; number < driver->tables->symbol_table_count; number++) {
        sdt_declared_table *table = context_table(driver, number);
        context_end_scope(driver, number, SDT_START_TIME, UINT64_MAX);
        table->entries.counter = 0;
        for (int i = 0; i < 2; i++) sdt_foresight_rewind(&table->finals[i]);
    }
    context_confirm_later_calls(driver);
    context->is_second_reading = context->is_first_reading;
    context->is_first_reading = driver->faults.is_muted = false;
    context->calls_hosts = true;
    context->time = SDT_START_TIME;
    context->recorded = context->value_starts.length = context->gathered.length = 0;
}
