/* Faults: the errors that templates find in an input. runtime/faults.py is the definition.
 *
 * The run goes on after a fault, and may forget its text. So a fault has a copy of all that its message needs.
 */
#ifndef SDT_FAULTS_H
#define SDT_FAULTS_H

#include "input_text.h"

enum { SDT_LONGEST_SHOWN_TEXT = 60, SDT_MOST_FAULTS = 20 };

/* A text in the log's `texts`. */
typedef struct {
    size_t start, length;
} sdt_fault_text;

typedef struct {
    sdt_place place; /* its line is 0 if there is no such place */
    uint64_t marked; /* the bytes to underline */
    bool has_text;   /* false if the input there was forgotten already */
    sdt_fault_text before, after;
} sdt_excerpt;

typedef struct {
    sdt_excerpt at, first_definition;
    sdt_fault_text message, advice;
    uint64_t lookahead; /* the start of the token on which its reduction was made; see sdt_faults_retract */
} sdt_fault;

typedef struct {
    sdt_input_text *input;
    size_t most;      /* 0 until the first fault, when the host is asked */
    bool is_muted;
    uint64_t lookahead; /* the start of the token for which the parser is reducing */
    sdt_bytes found;  /* as sdt_fault, in the order in which they were found */
    sdt_bytes texts;
    bool has_more; /* the limit has left some out */
    uint64_t more_lookahead; /* that of the first of those */
} sdt_fault_log;

SDT_API void sdt_faults_free(sdt_fault_log *log);

/* Adds a fault for a stretch of input, and gives it; NULL if there is no room for one at that place. Its texts are
 * empty, and each is then written in one go with the next two functions. */
SDT_API sdt_fault *sdt_faults_add(sdt_fault_log *log, uint64_t start, uint64_t stop);
SDT_API void sdt_faults_say(sdt_fault_log *log, sdt_fault_text *text, sdt_span words);

/* As sdt_faults_say, for a key or a subject between two fixed texts. */
SDT_API void sdt_faults_show(sdt_fault_log *log, sdt_fault_text *text, const char *before, sdt_span shown,
                             const char *after);
SDT_API sdt_excerpt sdt_faults_excerpt(sdt_fault_log *log, uint64_t start, uint64_t stop);

/* Takes back the faults of the reductions that were made for a token that the parser then refused. */
SDT_API void sdt_faults_retract(sdt_fault_log *log, uint64_t last_end);

SDT_INLINE sdt_span sdt_faults_text(const sdt_fault_log *log, sdt_fault_text text) {
    sdt_span span = {text.length ? log->texts.at + text.start : (const uint8_t *)"", text.length};
    return span;
}

#endif
