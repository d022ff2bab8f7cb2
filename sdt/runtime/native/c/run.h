/* The C runtime's interface: one translation, from chunks of input to chunks of output.
 *
 *     sdt_tables_open(words, &tables);
 *     run = sdt_run_start(tables, NULL, -1, false);
 *     status = sdt_run_feed(run, chunk, final, &output);    (again for as long as it gives SDT_MORE)
 *     sdt_run_free(run);
 *     sdt_tables_close(tables);
 *
 * The Python runtime defines the behaviour, and a file that has a twin there bears its name. The text flows through
 * input_text, reader (with scanner and fast_path), lr_parser, vinar (with interpreter, context and buffer) and
 * render (with layout).
 *
 * `sdt build` concatenates all the files of this folder, so each file gives its static names a prefix of its own.
 */
#ifndef SDT_RUN_H
#define SDT_RUN_H

#include "reader.h"

typedef struct {
    const sdt_tables *tables;
    sdt_control control;
    sdt_input_text input;
    sdt_driver driver;
    sdt_status status; /* of the last chunk */
    sdt_reader reader;
    /* A reader without a driver, which is set to `reader` at each flush. At an error, `reader` may have reduced on the
     * bad token, so this one reads the same text again to find the exact state before that token. */
    sdt_reader recogniser;
    /* Two earlier states of the reader, from which error recovery scans the text before an error in other ways; see
     * `Checkpoints` in Python. At an error, checkpoints[older] reads on to SDT_REWIND bytes before it. */
    bool keeps_checkpoints; /* the caller may set it before the first chunk */
    sdt_reader checkpoints[2];
    int older;
    /* The caller may set this for a valid text that comes as one final chunk. No other ending than its own is tried,
     * and no error is prepared for, so any status but SDT_DONE only says that a new run must read the text again. */
    bool is_hasty;

    /* The rest is private. */
    sdt_reader trial;   /* tries out the ways in which the input may end */
    uint64_t unflushed; /* bytes fed since the last flush */
    uint64_t retry_at;  /* reading waits until the input reaches this offset */
    uint64_t ending;    /* the offset at which the input is taken to end */
    sdt_bytes offsets;  /* scratch space for the places to remember */
} sdt_run;

/* NULL if memory runs out. The tables must outlive the run. `host` may be NULL; a negative `max_output` is the
 * default limit. With `is_mapping`, each chunk adds to driver.renderer.segments, which the caller may empty. */
SDT_API sdt_run *sdt_run_start(const sdt_tables *tables, const sdt_host *host, int64_t max_output, bool is_mapping);
SDT_API void sdt_run_free(sdt_run *run);

/* Before the first chunk: these override `%width`, and give a table an entry in a scope around the whole input. The
 * key and the value are UTF-8. The result is false if memory runs out or there is no such table. */
SDT_API void sdt_run_set_width(sdt_run *run, int64_t width);
SDT_API bool sdt_run_preset(sdt_run *run, size_t table, sdt_span key, sdt_span value);

/* Takes the next chunk of input, as UTF-8 without a byte-order mark, cut anywhere. Gives SDT_MORE or, for the final
 * chunk, SDT_DONE; any other status ends the run. *output is the newly committed output, valid until the next call.
 * Whatever the status, driver.faults has the errors that templates have found. */
SDT_API sdt_status sdt_run_feed(sdt_run *run, sdt_span chunk, bool final, sdt_span *output);

/* In place of all chunks: translates the host's own tokens, which are known to parse. `input` has all their text. */
SDT_API sdt_status sdt_run_translate_tokens(sdt_run *run, const sdt_bytes *tokens, sdt_span *output);

/* For error recovery: reads on with `recogniser` alone, over a text that starts at the offset `base`. */
SDT_API sdt_status sdt_run_skim(sdt_run *run, sdt_span text, uint64_t base);

/* Where a run failed. For an input that ends too soon, that is before its final line ends. */
SDT_API sdt_place sdt_run_place(const sdt_run *run);

/* After SDT_REJECTED or SDT_BAD_INDENT: whether the terminal could stand where the run failed. */
SDT_API bool sdt_run_expects(sdt_run *run, uint32_t terminal);

#endif
