#include "driver.h"

enum { driver_SMALL_STORE = 1 << 20 };

SDT_API void sdt_driver_init(sdt_driver *driver, const sdt_tables *tables, sdt_input *input, int64_t max_output,
                             bool is_mapping) {
    memset(driver, 0, sizeof *driver);
    driver->tables = driver->store.tables = tables;
    driver->control = driver->store.control = input->control;
    driver->input = input;
    driver->max_output = max_output;
    driver->is_mapping = driver->renderer.is_mapping = is_mapping;
    driver->renderer.store = driver->argument_renderer.store = &driver->store;
    driver->tidy_at = driver_SMALL_STORE;
}

SDT_API void sdt_driver_free(sdt_driver *driver) {
    sdt_store_free(&driver->store);
    sdt_renderer_free(&driver->renderer);
    sdt_renderer_free(&driver->argument_renderer);
    sdt_bytes_free(&driver->commented_gaps);
    sdt_bytes_free(&driver->output);
    sdt_bytes_free(&driver->runs);
    sdt_bytes_free(&driver->arguments);
    sdt_bytes_free(&driver->argument_spans);
}

/* ---- Limits ---- */

static uint64_t driver_default_limit(const sdt_driver *driver) {
    return SDT_OUTPUT_ALLOWANCE + SDT_OUTPUT_FACTOR * driver->input->bytes_read;
}

SDT_API uint64_t sdt_driver_output_limit(const sdt_driver *driver) {
    return driver->max_output < 0 ? driver_default_limit(driver) : (uint64_t)driver->max_output;
}

SDT_API uint64_t sdt_driver_work_limit(const sdt_driver *driver) {
    uint64_t given = sdt_driver_output_limit(driver), usual = driver_default_limit(driver);
    return given > usual ? given : usual;
}

SDT_API void sdt_driver_tidy(sdt_driver *driver) {
    sdt_store *store = &driver->store;
    if (store->buffer.length + store->pieces.length < driver->tidy_at) return;
    sdt_store_collect(store);
    size_t held = store->buffer.length + store->pieces.length;
    uint64_t limit = sdt_driver_work_limit(driver);
    if (held > limit && sdt_store_measure(store) > limit) sdt_control_fail(driver->control, SDT_TOO_LONG);
    driver->tidy_at = 2 * held + driver_SMALL_STORE;
}

/* ---- Symbols ---- */

SDT_API size_t sdt_driver_open_symbol(sdt_driver *driver, sdt_origin origin) {
    if (driver->tables->separator.length) sdt_bytes_put(driver->control, &driver->store.buffer, SDT_ITEM_SYMBOL);
    if (driver->is_mapping) sdt_store_put_origin(&driver->store, origin);
    return driver->store.buffer.length;
}

/* An empty symbol leaves no trace. */
SDT_API void sdt_driver_close_symbol(sdt_driver *driver, size_t body) {
    size_t opening = (driver->tables->separator.length ? 1u : 0) + (driver->is_mapping ? SDT_ORIGIN_SIZE : 0);
    if (driver->store.buffer.length == body) driver->store.buffer.length -= opening;
}

SDT_API void sdt_driver_write(sdt_driver *driver, sdt_span text, sdt_origin origin) {
    size_t body = sdt_driver_open_symbol(driver, origin);
    sdt_bytes_append(driver->control, &driver->store.buffer, text.at, text.length);
    sdt_driver_close_symbol(driver, body);
}

SDT_API void sdt_driver_copy(sdt_driver *driver, uint64_t start, uint64_t stop) {
    sdt_origin origin = {start, stop, true};
    size_t body = sdt_driver_open_symbol(driver, origin);
    sdt_input_copy(driver->input, start, stop, &driver->store.buffer);
    sdt_driver_close_symbol(driver, body);
}

/* ---- Output ---- */

static void driver_render(sdt_driver *driver, size_t start, size_t stop) {
    sdt_span items = {driver->store.buffer.at + start, stop - start};
    sdt_renderer_write(&driver->renderer, items, &driver->output, sdt_driver_output_limit(driver));
}

static void driver_render_preamble(sdt_driver *driver, uint64_t first, uint64_t last_end) {
    sdt_bytes *buffer = &driver->store.buffer;
    sdt_words preamble = driver->tables->preamble;
    sdt_origin whole = {first, first > last_end ? first : last_end, false};
    size_t start = buffer->length;
    for (size_t i = 0; i < preamble.count; i++) {
        if (preamble.at[i] == SDT_NONE) sdt_bytes_put(driver->control, buffer, SDT_ITEM_GLUE);
        else sdt_driver_write(driver, sdt_tables_string(driver->tables, preamble.at[i]), whole);
    }
    driver_render(driver, start, buffer->length);
    buffer->length = start;
}

SDT_API void sdt_driver_flush(sdt_driver *driver, sdt_bytes *marks, size_t firm_count, uint64_t last_end) {
    const sdt_input *input = driver->input;
    sdt_mark *mark = SDT_ARRAY(sdt_mark, marks);
    size_t count = SDT_COUNT(sdt_mark, marks);
    size_t stop = firm_count < count ? mark[firm_count].out : driver->store.buffer.length;
    if (!driver->has_begun) driver_render_preamble(driver, count > 1 ? mark[1].first : 0, last_end);
    driver->has_begun = true;
    driver_render(driver, 0, stop);
    sdt_bytes_drop_front(&driver->store.buffer, stop);
    for (size_t i = 0; i < count; i++) mark[i].out = mark[i].out > stop ? mark[i].out - stop : 0;
    if (input->first_line_end > SDT_ODD_LF || input->has_odd_ends)
        sdt_restore_line_ends(driver->control, &driver->output, input->first_line_end);
}
