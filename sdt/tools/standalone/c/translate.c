/* The public function, as the top of this file describes it. */
int SDT_TRANSLATE(const char *input, size_t length, char **result, size_t *result_length) {
    built_session session;
    sdt_span rest = {(const uint8_t *)(input ? input : ""), length};
    sdt_status status = built_open(&session, &rest, SDT_MAX_OUTPUT);
    while (status == SDT_MORE) {
        sdt_span chunk = {rest.at, rest.length < built_BLOCK ? rest.length : built_BLOCK};
        rest.at += chunk.length;
        rest.length -= chunk.length;
        status = built_feed(&session, chunk, !rest.length);
    }
    bool has_result = status == SDT_DONE || built_explain(&session, status, "compile with -DSDT_MAX_OUTPUT=bytes");
    *result = has_result ? (char *)session.output.bytes.at : NULL;
    if (result_length) *result_length = has_result ? session.output.bytes.length : 0;
    if (has_result) session.output.bytes.at = NULL; /* it is the caller's now */
    built_close(&session);
    return !has_result ? 3 : status == SDT_DONE ? 0 : status == SDT_TOO_LONG ? 2 : 1;
}
