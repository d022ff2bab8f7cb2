/* The parser's loop is written once, as SDT_INLINE functions that take a constant variant. The C compiler thus makes a
 * specialised copy for each variant, with the loop's state in registers.
 */
#include "lr_parser.h"

typedef enum {
    parser_RECOGNISING, /* no driver, and so no output */
    parser_PLAIN,       /* for tables that are `is_plain`, when no source map is made */
    parser_TRACKING,    /* the same, for those that are also `is_tracked` */
    parser_FULL,
    parser_RECORDING /* for tables that make a tree */
} parser_variant;

SDT_INLINE bool parser_is_plain(parser_variant variant) {
    return variant == parser_PLAIN || variant == parser_TRACKING;
}

/* The stack and the buffer are grown once in parser_STRIDE steps, not at each write. A step is a shift or a reduction,
 * and pushes at most one mark and adds at most parser_STEP_SIZE bytes of output. */
enum { parser_STRIDE = 512, parser_STEP_SIZE = 4 * SDT_BLOCK, parser_LONGEST_WRAP = 4 * SDT_BLOCK };
enum { parser_LONGEST_MAPPED = 2 * SDT_BLOCK }; /* of a token with its trivia, for the loop to write their origins */

/* The loop's copy of the stack's top and the buffer's end. It must be saved before other code uses either. */
typedef struct {
    parser_variant variant;
    sdt_parser *parser;
    size_t opening; /* 1 if SDT_ITEM_SYMBOL goes before each symbol's text, else 0 */
    sdt_mark *top;
    uint8_t *items;
    size_t length; /* of `items` */
    int steps_left;
} parser_loop;

typedef struct {
    size_t terminal;
    unsigned roles;
    const uint8_t *text;
    uint64_t start;
    size_t length;
} parser_token;

/* ---- Chains of unit reductions ----
 *
 * A chain such as `term: factor` then `expr: term` changes only the top state, so it can be crossed in one step. Small
 * tables come with their chains joined (compiler/action_table.py). In large ones that would multiply the states, so
 * the parser keeps a direct-mapped cache of the chains that it has walked. */

enum { chain_HASH_BITS = 11 };
enum { chain_LONGEST = 512 }; /* damaged tables may have a cycle */

/* With `first` on top of `below` on the stack, the look-ahead `terminal` leads to `last` on top of `below`. */
typedef struct {
    const sdt_state *below, *first, *last;
    size_t terminal;
} chain_entry;

SDT_INLINE size_t chain_slot(const sdt_state *below, const sdt_state *first, size_t terminal) {
    uint64_t key = ((uint64_t)(uintptr_t)below << 24) + ((uint64_t)(uintptr_t)first << 8) + terminal;
    return (size_t)(key * UINT64_C(0x9E3779B97F4A7C15) >> (64 - chain_HASH_BITS));
}

SDT_INLINE bool chain_starts(sdt_cell cell) {
    return SDT_KIND(cell) == SDT_CELL_REDUCE && SDT_TARGET(sdt_rule, cell, SDT_CELL_REDUCE)->is_unit;
}

/* A cache miss: follows the chain, and caches where it ends. The cache is allocated on first use. */
static SDT_NOINLINE const sdt_state *chain_walk(sdt_control *control, sdt_bytes *chains, chain_entry chain) {
    for (int step = 0; step < chain_LONGEST && chain_starts(chain.last->cells[chain.terminal]); step++) {
        const sdt_rule *rule = SDT_TARGET(sdt_rule, chain.last->cells[chain.terminal], SDT_CELL_REDUCE);
        sdt_cell move = chain.below->cells[rule->left];
        if (SDT_KIND(move) != SDT_CELL_GO) break;
        chain.last = SDT_TARGET(sdt_state, move, SDT_CELL_GO);
    }
    const size_t size = sizeof chain << chain_HASH_BITS;
    if (!chains->at) memset(sdt_bytes_extend(control, chains, size), 0, size);
    SDT_ARRAY(chain_entry, chains)[chain_slot(chain.below, chain.first, chain.terminal)] = chain;
    return chain.last;
}

/* The top state after all the unit reductions that the terminal causes. */
SDT_INLINE const sdt_state *chain_cross(sdt_control *control, sdt_bytes *chains, const sdt_state *below,
                                        const sdt_state *first, size_t terminal) {
    if (chains->at) {
        const chain_entry *known = SDT_ARRAY(chain_entry, chains) + chain_slot(below, first, terminal);
        if (known->below == below && known->first == first && known->terminal == terminal) return known->last;
    }
    chain_entry chain = {below, first, first, terminal};
    return chain_walk(control, chains, chain);
}

/* ---- Looking ahead ---- */

/* Simulates the reductions that a terminal causes, to see whether it is then shifted or accepted. The stack stays as it
 * is: the states that would be pushed go to `trial`. */
static bool parser_would_take(sdt_parser *parser, const sdt_mark *top, size_t terminal) {
    sdt_bytes *trial = &parser->trial;
    size_t pushed = 0;
    sdt_cell cell = top->state->cells[terminal];
    for (unsigned steps = 1; SDT_KIND(cell) == SDT_CELL_REDUCE; steps++) {
        const sdt_rule *rule = SDT_TARGET(sdt_rule, cell, SDT_CELL_REDUCE);
        const sdt_state *below;
        for (size_t count = rule->length;; count = rule->length - 1, steps++) {
            if (SDT_UNLIKELY(steps % parser_STRIDE == 0)) sdt_control_spend(parser->control, parser_STRIDE);
            if (count > pushed) top -= count - pushed;
            pushed = count > pushed ? 0 : pushed - count;
            below = pushed ? SDT_ARRAY(const sdt_state *, trial)[pushed - 1] : top->state;
            cell = below->cells[rule->left];
            if (SDT_KIND(cell) != SDT_CELL_GO_REDUCE) break;
            rule = SDT_TARGET(sdt_rule, cell, SDT_CELL_GO_REDUCE);
        }
        if (SDT_KIND(cell) != SDT_CELL_GO) return false;
        const sdt_state *state = SDT_TARGET(sdt_state, cell, SDT_CELL_GO);
        if (chain_starts(state->cells[terminal]))
            state = chain_cross(parser->control, &parser->chains, below, state, terminal);
        trial->length = pushed++ * sizeof state;
        *SDT_PUSH(parser->control, const sdt_state *, trial) = state;
        cell = state->cells[terminal];
    }
    return cell != SDT_CELL_ERROR;
}

SDT_API bool sdt_parser_fits(sdt_parser *parser, uint32_t terminal) {
    return parser_would_take(parser, &SDT_LAST(sdt_mark, &parser->marks), terminal);
}

/* ---- Between registers and memory ---- */

SDT_INLINE void parser_load_buffer(parser_loop *loop, size_t extra) {
    if (loop->variant == parser_RECOGNISING) return;
    sdt_bytes *items = &loop->parser->driver->buffer.items;
    sdt_bytes_reserve(loop->parser->control, items, extra + (parser_STRIDE + 1) * parser_STEP_SIZE);
    loop->items = items->at;
    loop->length = items->length;
}

SDT_INLINE void parser_load(parser_loop *loop) {
    sdt_parser *parser = loop->parser;
    void *end = sdt_bytes_reserve(parser->control, &parser->marks, (parser_STRIDE + 2) * sizeof(sdt_mark));
    loop->top = (sdt_mark *)end - 1;
    loop->steps_left = parser_STRIDE;
    parser_load_buffer(loop, 0);
}

SDT_INLINE parser_loop parser_begin(parser_variant variant, sdt_parser *parser) {
    parser_loop loop = {variant, parser, parser->tables->separator.length > 0, NULL, NULL, 0, 0};
    parser_load(&loop);
    return loop;
}

SDT_INLINE void parser_save(const parser_loop *loop) {
    sdt_parser *parser = loop->parser;
    parser->marks.length = (size_t)((uint8_t *)(loop->top + 1) - parser->marks.at);
    if (loop->variant != parser_RECOGNISING) parser->driver->buffer.items.length = loop->length;
}

SDT_INLINE void parser_step(parser_loop *loop) {
    if (!SDT_UNLIKELY(--loop->steps_left < 0)) return;
    parser_save(loop);
    sdt_control_spend(loop->parser->control, parser_STRIDE);
    if (loop->variant != parser_RECOGNISING && loop->variant != parser_RECORDING)
        sdt_driver_collect_if_due(loop->parser->driver);
    parser_load(loop);
}

/* ---- Shifts and reductions ---- */

/* Fills the mark above the top, for a symbol that starts at the token, but does not push it. */
SDT_INLINE void parser_mark_next(const parser_loop *loop, const parser_token *token) {
    sdt_parser *parser = loop->parser;
    sdt_mark *mark = loop->top + 1;
    mark->span_start = loop->length;
    mark->token_start = token->start;
    if (loop->variant == parser_RECORDING) mark->span_start += (size_t)parser->driver->records_given;
    if (loop->variant != parser_TRACKING && loop->variant != parser_FULL) return;
    mark->previous_end = parser->last_end;
    mark->time = parser->driver->context.time;
    if (loop->variant == parser_FULL && parser->tables->counts_lines)
        mark->line = sdt_input_line_at(parser->driver->input, token->start);
}

SDT_INLINE void parser_copy_input(parser_loop *loop, uint64_t from, uint64_t start, uint64_t stop) {
    parser_save(loop);
    sdt_driver_copy_trivia(loop->parser->driver, from, start);
    sdt_driver_copy(loop->parser->driver, start, stop);
    parser_load_buffer(loop, 0);
}

/* Appends text from the window if `is_written` is 1. A short text is copied in any case, and the buffer's length is
 * masked, which saves a branch. */
SDT_INLINE void parser_write(parser_loop *loop, const uint8_t *text, size_t length, size_t is_written) {
    loop->items[loop->length] = SDT_ITEM_SYMBOL;
    memcpy(loop->items + loop->length + loop->opening, text, SDT_BLOCK);
    if (SDT_UNLIKELY(length > SDT_BLOCK) && is_written) {
        if (SDT_UNLIKELY(length >= parser_STEP_SIZE)) {
            parser_save(loop);
            parser_load_buffer(loop, length);
            memcpy(loop->items + loop->length + loop->opening, text, length);
        } else {
            memcpy(loop->items + loop->length + loop->opening, text, parser_STEP_SIZE);
        }
    }
    loop->length += (loop->opening + length) & (0 - is_written);
}

/* Appends the cue that follows a bracket or a NEWLINE. It counts as a step, for the room that it takes. */
SDT_INLINE void parser_write_cue(parser_loop *loop, unsigned roles) {
    int kind = roles & SDT_ROLE_OPENER ? SDT_CUE_OPENER : roles & SDT_ROLE_CLOSER ? SDT_CUE_CLOSER : SDT_CUE_NEWLINE;
    loop->items[loop->length++] = SDT_ITEM_CUE;
    loop->items[loop->length++] = (uint8_t)kind;
    loop->steps_left--;
}

/* Appends text from the window with its origin, for a source map. It counts as a step, for the room that it takes. */
SDT_INLINE void parser_write_mapped(parser_loop *loop, const uint8_t *text, uint64_t start, uint64_t stop) {
    sdt_origin origin = {start, stop, true};
    uint8_t *to = loop->items + loop->length;
    if (start == stop) return;
    to[0] = SDT_ITEM_SYMBOL;
    sdt_write_origin(to += loop->opening, origin);
    memcpy(to + SDT_ORIGIN_SIZE, text, parser_LONGEST_MAPPED);
    loop->length += loop->opening + SDT_ORIGIN_SIZE + (size_t)(stop - start);
    loop->steps_left--;
}

/* Appends a token in the full variant; under `%preserve`, with its trivia. */
SDT_INLINE void parser_write_fully(parser_loop *loop, const parser_token *token) {
    sdt_driver *driver = loop->parser->driver;
    const sdt_input_text *input = driver->input;
    uint64_t stop = token->start + token->length;
    uint64_t from = driver->tables->preserves ? loop->parser->last_end : token->start;
    sdt_span text = {token->text, token->length};
    bool is_multiline = SDT_UNLIKELY(driver->tables->marks_tokens) && !(token->roles & SDT_ROLE_NEWLINE) &&
                        sdt_driver_note_multiline(driver, token->start, text);
    if (!token->length || !(token->roles & SDT_ROLE_WRITTEN)) return;
    bool is_held = input->base.offset <= from && from <= token->start && stop <= input->copied_end;
    if (SDT_UNLIKELY((driver->is_mapping && stop - from > parser_LONGEST_MAPPED) || input->has_odd_ends || !is_held ||
                     !from || loop->parser->follows_comment || is_multiline)) {
        parser_copy_input(loop, from, token->start, stop);
    } else if (SDT_UNLIKELY(driver->is_mapping)) {
        parser_write_mapped(loop, token->text - (token->start - from), from, token->start);
        parser_write_mapped(loop, token->text, token->start, stop);
    } else {
        parser_write(loop, token->text - (token->start - from), (size_t)(stop - from), true);
    }
    if (driver->tables->edits_lines && token->roles & (SDT_ROLE_OPENER | SDT_ROLE_CLOSER | SDT_ROLE_NEWLINE))
        parser_write_cue(loop, token->roles);
}

/* Appends a node's record. `start` is a token's offset, or the index of the first record of a rule's subtree. */
SDT_INLINE void parser_record(parser_loop *loop, size_t symbol, uint64_t start) {
    uint32_t record[SDT_NODE_WORDS] = {(uint32_t)symbol, (uint32_t)start, (uint32_t)loop->parser->last_end};
    memcpy(loop->items + loop->length, record, sizeof record);
    loop->length += sizeof record;
}

/* Pushes a mark, whose state the caller sets. In the plain variants no token is empty, and in parser_PLAIN the caller
 * updates `last_end`. */
SDT_INLINE void parser_shift(parser_loop *loop, const parser_token *token) {
    sdt_parser *parser = loop->parser;
    parser_step(loop);
    parser_mark_next(loop, token);
    loop->top++;
    if (parser_is_plain(loop->variant)) {
        parser_write(loop, token->text, token->length, token->roles & SDT_ROLE_WRITTEN);
        if (loop->variant == parser_TRACKING) parser->last_end = token->start + token->length;
        return;
    }
    if (loop->variant == parser_FULL) parser_write_fully(loop, token);
    if (token->length) parser->last_end = token->start + token->length;
    if (loop->variant == parser_RECORDING) parser_record(loop, token->terminal, token->start);
    parser->nesting += (token->roles & SDT_ROLE_OPENER) != 0;
    parser->nesting -= (token->roles & SDT_ROLE_CLOSER) && parser->nesting;
}

SDT_INLINE uint8_t *parser_put_constant(uint8_t *to, const sdt_constant *constant) {
    size_t length = constant->length;
    memcpy(to, constant->bytes, SDT_BLOCK);
    return to + length;
}

/* Rebuilds the buffer's tail without the interpreter; false unless the rule's shape is simple and its span short. */
SDT_INLINE bool parser_rebuild_simply(parser_loop *loop, const sdt_rule *rule, const sdt_mark *handle) {
    uint8_t *to = loop->items + handle[rule->kept].span_start;
    if (rule->shape == SDT_SHAPE_CONSTANT) {
        loop->length = (size_t)(parser_put_constant(to, &rule->before) - loop->items);
        return true;
    }
    size_t start = handle[rule->low].span_start, length = handle[rule->high].span_start - start;
    if (SDT_UNLIKELY(rule->shape != SDT_SHAPE_WRAP || length > parser_LONGEST_WRAP)) return false;
    uint8_t span[parser_LONGEST_WRAP];
    memcpy(span, loop->items + start, sizeof span);
    to = parser_put_constant(to, &rule->before);
    memcpy(to, span, sizeof span);
    loop->length = (size_t)(parser_put_constant(to + length, &rule->after) - loop->items);
    return true;
}

/* The driver's part of a reduction. `handle` is the mark of the rule's first child. */
SDT_INLINE void parser_drive(parser_loop *loop, const sdt_rule *rule, const sdt_mark *handle,
                             const parser_token *token) {
    sdt_parser *parser = loop->parser;
    if (loop->variant == parser_RECOGNISING || (loop->variant == parser_FULL && rule->is_identity)) return;
    if (loop->variant == parser_RECORDING) {
        if (rule->is_node) parser_record(loop, rule->left, handle->span_start / (SDT_NODE_WORDS * sizeof(uint32_t)));
        return;
    }
    sdt_mark *closing = loop->top + 1;
    closing->span_start = loop->length;
    if ((parser_is_plain(loop->variant) || !parser->driver->copies_tokens) && parser_rebuild_simply(loop, rule, handle))
        return;
    if (rule->length) closing->previous_end = closing->token_start = parser->last_end;
    parser->driver->faults.lookahead = token->start;
    parser_save(loop);
    sdt_interpreter_rebuild(parser->driver, rule, handle);
    parser_load_buffer(loop, 0);
}

/* Reduces, and goes on through the reductions that need no look-ahead. False only for damaged tables. */
SDT_INLINE bool parser_reduce(parser_loop *loop, const sdt_rule *rule, const parser_token *token) {
    for (;;) {
        parser_step(loop);
        if (parser_is_plain(loop->variant) || !rule->length) parser_mark_next(loop, token);
        sdt_mark *handle = loop->top + 1 - rule->length;
        const sdt_state *below = handle[-1].state;
        sdt_cell cell = below->cells[rule->left];
        parser_drive(loop, rule, handle, token);
        loop->top = handle;
        if (SDT_KIND(cell) == SDT_CELL_GO) {
            handle->state = SDT_TARGET(sdt_state, cell, SDT_CELL_GO);
            return true;
        }
        if (SDT_UNLIKELY(SDT_KIND(cell) != SDT_CELL_GO_REDUCE)) {
            handle->state = below;
            return false;
        }
        rule = SDT_TARGET(sdt_rule, cell, SDT_CELL_GO_REDUCE);
    }
}

/* Crosses the chain of unit reductions that `cell` starts, if any, and gives the top state's cell for the terminal. */
SDT_INLINE sdt_cell parser_cross_chain(const parser_loop *loop, sdt_cell cell, size_t terminal) {
    if (!SDT_UNLIKELY(chain_starts(cell))) return cell;
    sdt_mark *top = loop->top;
    top->state = chain_cross(loop->parser->control, &loop->parser->chains, top[-1].state, top->state, terminal);
    return top->state->cells[terminal];
}

/* The LR step for one token: its reductions, then its shift. False if the token is refused. */
SDT_INLINE bool parser_advance(parser_loop *loop, const parser_token *token) {
    const sdt_state *state = loop->top->state;
    sdt_cell cell = state->cells[token->terminal];
    if (SDT_KIND(cell) == SDT_CELL_REDUCE) {
        cell = parser_cross_chain(loop, cell, token->terminal);
        if (SDT_UNLIKELY(loop->variant == parser_RECOGNISING || token->roles & SDT_ROLE_CHECKED)) {
            bool goes_on = SDT_KIND(cell) == SDT_CELL_REDUCE;
            if (goes_on ? !parser_would_take(loop->parser, loop->top, token->terminal) : cell == SDT_CELL_ERROR) {
                loop->top->state = state;
                return false;
            }
        }
        while (SDT_KIND(cell) == SDT_CELL_REDUCE) {
            if (!parser_reduce(loop, SDT_TARGET(sdt_rule, cell, SDT_CELL_REDUCE), token)) return false;
            cell = parser_cross_chain(loop, loop->top->state->cells[token->terminal], token->terminal);
        }
    }
    if (SDT_UNLIKELY(cell <= SDT_CELL_ACCEPT)) return cell == SDT_CELL_ACCEPT;
    parser_shift(loop, token);
    if (SDT_KIND(cell) != SDT_CELL_GO)
        return parser_reduce(loop, SDT_TARGET(sdt_rule, cell, SDT_CELL_GO_REDUCE), token);
    loop->top->state = SDT_TARGET(sdt_state, cell, SDT_CELL_GO);
    return true;
}

/* ---- The variants ---- */

SDT_INLINE bool parser_take_as(parser_variant variant, sdt_parser *parser, const parser_token *token) {
    parser_loop loop = parser_begin(variant, parser);
    bool is_taken = parser_advance(&loop, token);
    parser_save(&loop);
    return is_taken;
}

SDT_API bool sdt_parser_take(sdt_parser *parser, const sdt_window *window, uint32_t terminal, uint64_t start,
                             uint64_t stop) {
    const uint8_t *text = window->data + (start - window->base);
    parser_token token = {terminal, parser->tables->roles[terminal], text, start, (size_t)(stop - start)};
    if (!parser->driver) return parser_take_as(parser_RECOGNISING, parser, &token);
    if (parser->tables->makes_tree) return parser_take_as(parser_RECORDING, parser, &token);
    return parser_take_as(parser_FULL, parser, &token);
}

/* Scans and takes tokens one at a time, while they start before `bound`. */
SDT_INLINE uint64_t parser_loop_as(parser_variant variant, sdt_parser *parser, const sdt_window *window,
                                   uint64_t position, uint64_t bound) {
    const sdt_tables *tables = parser->tables;
    const uint8_t *at = window->data + (position - window->base), *stop = at;
    const uint64_t to_offset = window->base - (uintptr_t)window->data;
    parser_loop loop = parser_begin(variant, parser);
    for (; (uintptr_t)at + to_offset < bound; at = stop) {
        int32_t terminal = sdt_fast_path_scan(&tables->fast_path, window, loop.top->state->first_row, &at, &stop);
        if (SDT_UNLIKELY(terminal < 0)) break;
        parser_token token = {(size_t)terminal, tables->roles[terminal], at, 0, (size_t)(stop - at)};
        token.start = (uintptr_t)at + to_offset;
        if (SDT_UNLIKELY(token.roles & (SDT_ROLE_IGNORED | SDT_ROLE_NEWLINE))) {
            if (token.roles & (SDT_ROLE_COMMENT | SDT_ROLE_NEWLINE)) break;
        } else if (SDT_UNLIKELY(!parser_advance(&loop, &token))) {
            break;
        } else if (variant == parser_PLAIN) {
            parser->last_end = token.start + token.length;
        }
    }
    parser_save(&loop);
    return (uintptr_t)at + to_offset;
}

/* Takes the tokens of one batch, and gives the position after them. Batches pay only while tokens are short and the
 * parser takes them, so each token taken earns credit and each byte scanned costs some. When the credit runs out,
 * batches pause for a stretch of input. */
SDT_INLINE uint64_t parser_take_batch_as(parser_variant variant, sdt_parser *parser, const sdt_window *window,
                                         uint64_t position) {
    /* The unit is the cost of scanning one byte in a batch; `pause` is in bytes of input. */
    enum { token_gain = 12, batch_cost = 32, most_credit = 4 * SDT_BATCH_SIZE, pause = 64 * SDT_BATCH_SIZE };
    const uint8_t *at = window->data + (position - window->base), *roles = parser->tables->roles;
    sdt_batch batch;
    sdt_batcher_scan(&parser->tables->batcher, at, &batch);
    const sdt_batch_token *next = batch.tokens, *end = next + batch.count;
    parser_loop loop = parser_begin(variant, parser);
    for (; next < end; next++) {
        size_t terminal = next->end / SDT_BATCH_SIZE, length = next->end % SDT_BATCH_SIZE - next->start;
        parser_token token = {terminal, roles[terminal], at + next->start, position + next->start, length};
        if (SDT_UNLIKELY(!parser_advance(&loop, &token))) break;
    }
    parser_save(&loop);
    if (next > batch.tokens) parser->last_end = position += next[-1].end % SDT_BATCH_SIZE;
    int64_t credit = parser->batch_credit + (next - batch.tokens) * token_gain - (int64_t)batch.bytes_read - batch_cost;
    parser->batch_credit = credit < 0 ? most_credit / 4 : credit < most_credit ? credit : most_credit;
    parser->next_batch = position + (credit < 0 ? pause : 1);
    return position;
}

static SDT_NOINLINE uint64_t parser_take_plain_batch(sdt_parser *parser, const sdt_window *window, uint64_t position) {
    return parser_take_batch_as(parser_PLAIN, parser, window, position);
}

static SDT_NOINLINE uint64_t parser_take_tracked_batch(sdt_parser *parser, const sdt_window *window,
                                                       uint64_t position) {
    return parser_take_batch_as(parser_TRACKING, parser, window, position);
}

static SDT_NOINLINE uint64_t parser_take_recorded_batch(sdt_parser *parser, const sdt_window *window,
                                                        uint64_t position) {
    return parser_take_batch_as(parser_RECORDING, parser, window, position);
}

SDT_INLINE uint64_t parser_loop_batched(parser_variant variant, sdt_parser *parser, const sdt_window *window,
                                        uint64_t position) {
    if (!parser->tables->batcher.cells) parser->next_batch = UINT64_MAX;
    for (;;) {
        position = parser_loop_as(variant, parser, window, position, parser->next_batch);
        if (position < parser->next_batch) return position;
        if (variant == parser_PLAIN) position = parser_take_plain_batch(parser, window, position);
        else if (variant == parser_TRACKING) position = parser_take_tracked_batch(parser, window, position);
        else position = parser_take_recorded_batch(parser, window, position);
    }
}

static SDT_NOINLINE uint64_t parser_loop_tracking(sdt_parser *parser, const sdt_window *window, uint64_t position) {
    return parser_loop_batched(parser_TRACKING, parser, window, position);
}

static SDT_NOINLINE uint64_t parser_loop_recording(sdt_parser *parser, const sdt_window *window, uint64_t position) {
    return parser_loop_batched(parser_RECORDING, parser, window, position);
}

SDT_API uint64_t sdt_parser_take_plain_tokens(sdt_parser *parser, const sdt_window *window, uint64_t position) {
    if (!parser->driver) return parser_loop_as(parser_RECOGNISING, parser, window, position, parser->bound);
    if (parser->tables->makes_tree) return parser_loop_recording(parser, window, position);
    if (!parser->tables->is_plain || parser->driver->is_mapping)
        return parser_loop_as(parser_FULL, parser, window, position, UINT64_MAX);
    if (parser->tables->is_tracked) return parser_loop_tracking(parser, window, position);
    return parser_loop_batched(parser_PLAIN, parser, window, position);
}
