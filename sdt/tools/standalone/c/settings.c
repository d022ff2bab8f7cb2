/* What the caller sets for a run. runtime/presets.py is the definition. */

typedef struct {
    int64_t max_output, width;  /* negative for the default */
    const char *const *entries; /* each as TABLE.KEY=VALUE, up to a NULL; may be NULL itself */
} built_settings;

static sdt_span built_table_name(const sdt_tables *tables, size_t table) {
    return sdt_tables_string(tables, tables->symbol_tables[table].name);
}

static void built_refuse_table(built_text *message, const sdt_tables *tables, sdt_span name) {
    size_t count = tables->symbol_table_count;
    built_printf(message, "error: the spec declares no table `");
    built_print_plain(message, name);
    built_printf(message, "`\n  help: %s", count ? "it declares " : "it has no %table");
    for (size_t table = 0; table < count; table++) {
        built_printf(message, !table ? "`" : table + 1 < count ? ", `" : " and `");
        built_print_plain(message, built_table_name(tables, table));
        built_printf(message, "`");
    }
}

/* Gives the run one entry. If that is wrong, the result is SDT_STOPPED and `message` says why; else as sdt_run_feed. */
static sdt_status built_preset(sdt_run *run, const char *entry, built_text *message) {
    const sdt_tables *tables = run->tables;
    const char *dot = strchr(entry, '.'), *equals = strchr(entry, '=');
    sdt_span whole = sdt_span_of(entry);
    bool is_text = built_valid_prefix(whole).length == whole.length;
    if (!is_text || !dot || !equals || dot == entry || dot > equals) {
        built_printf(message, "error: `");
        built_print_plain(message, whole);
        built_printf(message, is_text ? "` is not of the form TABLE.KEY=VALUE" : "...` is not valid UTF-8");
        return SDT_STOPPED;
    }
    sdt_span name = {whole.at, (size_t)(dot - entry)}, key = {(const uint8_t *)dot + 1, (size_t)(equals - dot - 1)};
    for (size_t table = 0; table < tables->symbol_table_count; table++)
        if (sdt_spans_equal(name, built_table_name(tables, table)))
            return sdt_run_preset(run, table, key, sdt_span_of(equals + 1)) ? SDT_MORE : SDT_NO_MEMORY;
    built_refuse_table(message, tables, name);
    return SDT_STOPPED;
}

/* Gives the run its width and all its entries, with a result as of built_preset. */
static sdt_status built_configure(sdt_run *run, const built_settings *settings, built_text *message) {
    sdt_status status = SDT_MORE;
    if (settings->width >= 0) sdt_run_set_width(run, settings->width);
    for (const char *const *entry = settings->entries; entry && *entry && status == SDT_MORE; entry++)
        status = built_preset(run, *entry, message);
    return status;
}
