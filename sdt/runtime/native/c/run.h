/* One translation, from parts of the input to parts of the output. This is the runtime's interface.
 *
 *     sdt_tables_open(words, &tables);
 *     job = sdt_job_start(tables, NULL, -1, false);
 *     status = sdt_job_feed(job, chunk, is_last, &output);    (again for as long as it gives SDT_MORE)
 *     sdt_job_free(job);
 *     sdt_tables_close(tables);
 */
#ifndef SDT_RUN_H
#define SDT_RUN_H

#include "reader.h"

typedef struct {
    const sdt_tables *tables;
    sdt_control control;
    sdt_input input;
    sdt_driver driver;
    sdt_status status; /* of the last part */
    sdt_reader reader;
    /* A reader without a driver. It is left at each flush, and from there finds the exact state at an error. */
    sdt_reader witness;
    /* See runtime/checkpoints.py. At an error, checkpoints[older] reads on to SDT_REWIND bytes before it. */
    bool keeps_checkpoints; /* the caller may set it before the first part */
    sdt_reader checkpoints[2];
    int older;

    /* The rest is private. */
    sdt_reader trial;
    uint64_t unflushed, retry_at;
} sdt_job;

/* NULL if memory runs out. The tables must outlive the job. `host` may be NULL; a negative `max_output` is the
 * default limit. With `is_mapping`, driver.renderer.segments has the source map at the end. */
SDT_API sdt_job *sdt_job_start(const sdt_tables *tables, const sdt_host *host, int64_t max_output, bool is_mapping);
SDT_API void sdt_job_free(sdt_job *job);

/* Takes the next part, as UTF-8 without a byte-order mark, cut anywhere. Gives SDT_MORE or, for the final part,
 * SDT_DONE, with the output that has become certain, which lasts until the next call. Any other status ends the job. */
SDT_API sdt_status sdt_job_feed(sdt_job *job, sdt_span chunk, bool final, sdt_span *output);

/* Reads on with the witness alone, over a text that starts at the offset `base`. */
SDT_API sdt_status sdt_job_skim(sdt_job *job, sdt_span text, uint64_t base);

/* Where a job failed. An input that ends too soon does so before its final line ends. */
SDT_API sdt_place sdt_job_place(const sdt_job *job);

/* After SDT_REJECTED or SDT_BAD_INDENT: whether the terminal could stand at the place. */
SDT_API bool sdt_job_expects(sdt_job *job, uint32_t terminal);

#endif
