/* The public function, and the session that it shares with the filter: one input on its way through a run. */

#ifndef SDT_MAX_OUTPUT
#define SDT_MAX_OUTPUT (-1) /* the default limit */
#endif

enum { built_BLOCK = 1 << 18 }; /* bytes that are fed at once */

typedef struct {
    sdt_tables *own_tables; /* closed with the session; NULL if it uses the shared tables */
    sdt_run *run;
    const char *foreign_encoding; /* the encoding that the input's byte-order mark names, unless it is UTF-8 */
    built_text output;
} built_session;

/* The byte-order marks. UTF-32 comes first, since its little-endian mark starts with that of UTF-16. */
static const struct {
    const char *bytes, *foreign_encoding;
    size_t length;
} built_boms[] = {{"\xFF\xFE\0\0", "UTF-32", 4},
                   {"\0\0\xFE\xFF", "UTF-32", 4},
                   {"\xFF\xFE", "UTF-16", 2},
                   {"\xFE\xFF", "UTF-16", 2},
                   {"\xEF\xBB\xBF", NULL, 3}};

enum { built_BOM_COUNT = sizeof built_boms / sizeof *built_boms };

/* NULL if memory runs out. With atomics the tables are opened once and kept; plain C99 opens them for each session. */
static const sdt_tables *built_open_tables(built_session *session) {
    sdt_words words = {built_words, sizeof built_words / sizeof *built_words};
#if defined(__GNUC__) && __GCC_ATOMIC_POINTER_LOCK_FREE == 2 && !defined(SDT_PORTABLE)
    static sdt_tables *shared;
    sdt_tables *tables = __atomic_load_n(&shared, __ATOMIC_ACQUIRE);
    if (tables || sdt_tables_open(words, &session->own_tables) != SDT_DONE) return tables;
    if (__atomic_compare_exchange_n(&shared, &tables, session->own_tables, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)) {
        tables = session->own_tables;
        session->own_tables = NULL;
    }
    return tables;
#else
    sdt_tables_open(words, &session->own_tables);
    return session->own_tables;
#endif
}

/* Starts a run. Gives SDT_MORE if all is well, and SDT_STOPPED for a wrong entry, whose message is then the output. The
 * session must be closed in any case. */
static sdt_status built_open(built_session *session, const built_settings *settings) {
    memset(session, 0, sizeof *session);
    const sdt_tables *tables = built_open_tables(session);
    if (!tables || !(session->run = sdt_run_start(tables, NULL, settings->max_output, false))) return SDT_NO_MEMORY;
    return built_configure(session->run, settings, &session->output);
}

/* Takes any byte-order mark off `start`, the input's first bytes. Gives SDT_MORE if all is well. */
static sdt_status built_take_bom(built_session *session, sdt_span *start) {
    for (size_t i = 0; i < built_BOM_COUNT; i++) {
        size_t length = built_boms[i].length;
        if (start->length < length || memcmp(start->at, built_boms[i].bytes, length)) continue;
        if ((session->foreign_encoding = built_boms[i].foreign_encoding)) return SDT_BAD_ENCODING;
        if (session->run->tables->preserves) built_add(&session->output, start->at, length);
        start->at += length;
        start->length -= length;
        break;
    }
    return SDT_MORE;
}

static void built_close(built_session *session) {
    sdt_run_free(session->run);
    sdt_tables_close(session->own_tables);
    sdt_bytes_free(&session->output.bytes);
}

/* As sdt_run_feed, but appends to the session's output. */
static sdt_status built_feed(built_session *session, sdt_span chunk, bool final) {
    sdt_span part;
    sdt_status status = sdt_run_feed(session->run, chunk, final, &part);
    built_add(&session->output, part.at, part.length);
    return session->output.has_failed ? SDT_NO_MEMORY : status;
}

/* Replaces the session's output with the messages for a failure; false if memory has run out. `file` may be NULL. */
static bool built_explain(built_session *session, sdt_status status, const char *file, const char *raising) {
    built_text *message = &session->output;
    if (status == SDT_NO_MEMORY) return false;
    if (status == SDT_STOPPED) return !message->has_failed;
    message->bytes.length = 0;
    const char *encoding = session->foreign_encoding;
    if (encoding) {
        sdt_place start = {0, 1, 1};
        built_print_heading(message, file, start, "error");
        built_printf(message, "the input is %s, and this translator reads only UTF-8", encoding);
        built_printf(message, "\n  help: convert it first, as with iconv -f %s -t UTF-8", encoding);
    } else {
        built_report(message, session->run, file, raising);
    }
    return !message->has_failed;
}

/* Whether a failure lies in the spec or in the call, and not in the input. */
static bool built_is_misuse(sdt_status status) { return status == SDT_STOPPED || status == SDT_READINGS_DISAGREE; }

/* The public function, as the top of this file describes it. */
int SDT_TRANSLATE(const char *input, size_t length, char **result, size_t *result_length) {
    built_session session;
    built_settings settings = {SDT_MAX_OUTPUT, -1, NULL};
    sdt_span rest = {(const uint8_t *)(input ? input : ""), length};
    sdt_status status = built_open(&session, &settings);
    if (status == SDT_MORE) status = built_take_bom(&session, &rest);
    while (status == SDT_MORE) {
        sdt_span chunk = {rest.at, rest.length < built_BLOCK ? rest.length : built_BLOCK};
        rest.at += chunk.length;
        rest.length -= chunk.length;
        status = built_feed(&session, chunk, !rest.length);
    }
    const char *raising = "compile with -DSDT_MAX_OUTPUT=bytes";
    bool is_too_long = status == SDT_TOO_LONG && !built_fault_count(session.run);
    bool has_result = status == SDT_DONE || built_explain(&session, status, NULL, raising);
    *result = has_result ? (char *)session.output.bytes.at : NULL;
    if (result_length) *result_length = has_result ? session.output.bytes.length : 0;
    if (has_result) session.output.bytes.at = NULL; /* the caller frees it */
    built_close(&session);
    return !has_result ? 3 : status == SDT_DONE ? 0 : is_too_long ? 2 : built_is_misuse(status) ? 4 : 1;
}
