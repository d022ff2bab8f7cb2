/* Reading the tokens of the host's own lexer. engine/host_tokens.py is the definition, and words the errors.
 *
 * The tokens are laid out as a text and recognised, but no template runs until all have been read.
 */
#include "binding.h"

#include "../c/utf8.h"

enum { tokens_MOST_SPACING = 1 << 20 }; /* HOST_TOKEN_SPACING, in limits.py */
enum { tokens_PER_TURN = 1 << 14 };
enum { field_KIND, field_TEXT, field_LINE, field_COLUMN, field_COUNT };

typedef struct {
    long long line, column; /* both 0 for a token that has no position */
} tokens_position;

/* It owns its references, since running out of memory jumps past the code that took them. */
typedef struct {
    run_handle *handle;
    PyObject *iterator, *known_pairs, *known_in_lark, *resolve; /* borrowed */
    PyObject *attributes[field_COUNT];
    PyObject *token, *fields[field_COUNT], *terminals;
    Py_ssize_t number; /* of `token`, from 1 */
    sdt_span text;
    tokens_position position, end;
    uint64_t start; /* of the token's text in the input */
} tokens_reading;

/* ---- Unpacking ---- */

static void tokens_drop_fields(tokens_reading *reading) {
    for (int i = 0; i < field_COUNT; i++) Py_CLEAR(reading->fields[i]);
    Py_CLEAR(reading->terminals);
}

/* Reads the text and the position from `fields`. */
static bool tokens_read_fields(tokens_reading *reading) {
    PyObject *const *fields = reading->fields;
    Py_ssize_t length = 0;
    reading->text.at = (const uint8_t *)PyUnicode_AsUTF8AndSize(fields[field_TEXT], &length);
    reading->text.length = (size_t)length;
    reading->position = (tokens_position){0, 0};
    if (!reading->text.at) return false;
    if (!fields[field_LINE] || !PyLong_Check(fields[field_LINE]) || !PyLong_Check(fields[field_COLUMN])) return true;
    reading->position.line = PyLong_AsLongLong(fields[field_LINE]);
    reading->position.column = PyLong_AsLongLong(fields[field_COLUMN]);
    return !PyErr_Occurred();
}

/* False, perhaps with an exception set, unless the token is well formed and of a kind that has been seen. */
static bool tokens_unpack_usual(tokens_reading *reading) {
    PyObject *token = reading->token, **fields = reading->fields;
    bool is_pair = PyTuple_CheckExact(token) || PyList_CheckExact(token);
    if (is_pair && PySequence_Size(token) != 2) return false;
    for (int i = 0; i < (is_pair ? 2 : field_COUNT); i++)
        if (!(fields[i] = is_pair ? PySequence_GetItem(token, i) : PyObject_GetAttr(token, reading->attributes[i])))
            return false;
    if (!PyUnicode_CheckExact(fields[field_KIND]) || !tokens_read_fields(reading)) return false;
    PyObject *kinds = is_pair ? reading->known_pairs : reading->known_in_lark;
    PyObject *known = PyDict_GetItemWithError(kinds, fields[field_KIND]);
    if (known && PyDict_CheckExact(known)) known = PyDict_GetItemWithError(known, fields[field_TEXT]);
    return (reading->terminals = Py_XNewRef(known)) != NULL;
}

static bool tokens_unpack(tokens_reading *reading) {
    tokens_drop_fields(reading);
    if (tokens_unpack_usual(reading)) return true;
    if (PyErr_Occurred() && !PyErr_ExceptionMatches(PyExc_Exception)) return false;
    PyErr_Clear();
    tokens_drop_fields(reading);
    PyObject *resolved = PyObject_CallFunction(reading->resolve, "nO", reading->number, reading->token);
    if (!resolved) return false;
    bool is_whole = (reading->terminals = PySequence_GetItem(resolved, 0)) != NULL;
    for (int i = field_TEXT; is_whole && i < field_COUNT; i++)
        is_whole = (reading->fields[i] = PySequence_GetItem(resolved, i)) != NULL;
    Py_DECREF(resolved);
    return is_whole && tokens_read_fields(reading);
}

/* ---- Laying out ---- */

static void tokens_write_run(sdt_input_text *input, uint8_t byte, long long *count) {
    *count = *count < 0 ? 0 : *count < tokens_MOST_SPACING ? *count : tokens_MOST_SPACING;
    if (*count == 1) sdt_bytes_put(input->control, &input->data, byte);
    else if (*count) memset(sdt_bytes_extend(input->control, &input->data, (size_t)*count), byte, (size_t)*count);
}

static void tokens_write_spacing(tokens_reading *reading, bool is_spaced) {
    tokens_position at = reading->position, *end = &reading->end;
    long long lines = 0, columns = is_spaced;
    if (at.line > end->line) lines = at.line - end->line, columns = at.column > 0 ? at.column - 1 : 0;
    else if (at.line == end->line && at.column >= end->column) columns = at.column - end->column;
    tokens_write_run(&reading->handle->run->input, '\n', &lines);
    tokens_write_run(&reading->handle->run->input, ' ', &columns);
    *end = (tokens_position){end->line + lines, (lines ? 1 : end->column) + columns};
}

static void tokens_write_text(tokens_reading *reading) {
    sdt_input_text *input = &reading->handle->run->input;
    sdt_span text = reading->text;
    reading->start = input->data.length;
    uint8_t *to = sdt_bytes_extend(input->control, &input->data, text.length);
    for (size_t i = 0; i < text.length; i++) {
        if ((to[i] = text.at[i]) == '\n') reading->end = (tokens_position){reading->end.line + 1, 1};
        else reading->end.column += !sdt_utf8_continues(text.at[i]);
    }
    input->end = input->bytes_read = input->data.length;
}

/* ---- Parsing ---- */

/* A token without text stands at the end of the last, as engine/host_tokens.py explains. */
static void tokens_keep(tokens_reading *reading, uint32_t terminal) {
    sdt_run *run = reading->handle->run;
    if (reading->text.length > UINT32_MAX) sdt_control_fail(&run->control, SDT_NO_MEMORY);
    sdt_host_token token = {reading->start, (uint32_t)reading->text.length, terminal};
    if (!token.length && terminal != SDT_END) token.start = run->recogniser.parser.last_end;
    *SDT_PUSH(&run->control, sdt_host_token, &reading->handle->tokens) = token;
}

/* Gives the recogniser the token as this terminal, and keeps it if it fits. */
static bool tokens_offer(tokens_reading *reading, uint32_t terminal) {
    sdt_run *run = reading->handle->run;
    sdt_window window = {run->input.data.at, run->input.data.length, 0, false};
    if (!sdt_parser_take(&run->recogniser.parser, &window, terminal, reading->start, run->input.end)) return false;
    int32_t literal = sdt_tables_literal(run->tables, terminal);
    if (literal != SDT_NONE && !sdt_spans_equal(reading->text, sdt_tables_string(run->tables, literal)))
        run->driver.copies_tokens = true;
    tokens_keep(reading, terminal);
    return true;
}

/* The token's terminal at an index of `terminals`. The run fails if that is none of the tables'. */
static uint32_t tokens_terminal(const tokens_reading *reading, Py_ssize_t index) {
    sdt_run *run = reading->handle->run;
    PyObject *number = PyTuple_GetItem(reading->terminals, index);
    long terminal = number ? PyLong_AsLong(number) : 0;
    if (terminal <= SDT_END || terminal >= (long)run->tables->terminal_count)
        sdt_control_fail(&run->control, SDT_STOPPED);
    return (uint32_t)terminal;
}

/* Takes the first of the token's terminals that fits, or else ignores the token if that is allowed. */
static bool tokens_take(tokens_reading *reading) {
    const sdt_run *run = reading->handle->run;
    const sdt_tables *tables = run->tables;
    Py_ssize_t count = PyTuple_Size(reading->terminals);
    uint32_t first = tokens_terminal(reading, 0), ignored = 0;
    for (Py_ssize_t i = count; i-- > 0;) {
        uint32_t terminal = i ? tokens_terminal(reading, i) : first;
        if (tables->roles[terminal] & SDT_ROLE_IGNORED) ignored = terminal;
    }
    if ((int32_t)first == tables->indent || (int32_t)first == tables->dedent) reading->text.length = 0;
    uint64_t last_end = run->recogniser.parser.last_end;
    if (reading->text.length) tokens_write_spacing(reading, last_end && last_end == run->input.end && !ignored);
    tokens_write_text(reading);
    for (Py_ssize_t i = 0; i < count; i++) {
        uint32_t terminal = i ? tokens_terminal(reading, i) : first;
        if (!(tables->roles[terminal] & SDT_ROLE_IGNORED) && tokens_offer(reading, terminal)) return true;
    }
    if (ignored && tables->roles[ignored] & SDT_ROLE_COMMENT && reading->text.length) tokens_keep(reading, ignored);
    return ignored != 0;
}

/* Gives other threads and signals their turn. Unlike the run's own callback, it ends with the GIL. */
static bool tokens_may_go_on(void *context) {
    PyEval_RestoreThread(PyEval_SaveThread());
    return PyErr_CheckSignals() == 0;
}

/* SDT_DONE, SDT_REJECTED for `token`, or SDT_MORE if the tokens end too soon. */
static sdt_status tokens_read_all(tokens_reading *reading) {
    sdt_reader_begin(&reading->handle->run->recogniser);
    for (PyObject *token; (token = PyIter_Next(reading->iterator));) {
        Py_XDECREF(reading->token);
        reading->token = token;
        if (++reading->number % tokens_PER_TURN == 0 && !tokens_may_go_on(NULL)) return SDT_STOPPED;
        if (!tokens_unpack(reading)) return SDT_STOPPED;
        if (!tokens_take(reading)) return SDT_REJECTED;
    }
    if (PyErr_Occurred()) return SDT_STOPPED;
    reading->text.length = 0;
    tokens_write_text(reading);
    return tokens_offer(reading, SDT_END) ? SDT_DONE : SDT_MORE;
}

static sdt_status tokens_read_or_fail(tokens_reading *reading) {
    sdt_control *control = &reading->handle->run->control;
    if (setjmp(control->escape)) return control->failure;
    return tokens_read_all(reading);
}

PyObject *core_read_tokens(PyObject *module, PyObject *arguments) {
    static const char *const names[field_COUNT] = {"type", "value", "line", "column"};
    tokens_reading reading = {.end = {1, 1}};
    PyObject *capsule, *result = NULL;
    if (!PyArg_ParseTuple(arguments, "OOO!O!O", &capsule, &reading.iterator, &PyDict_Type, &reading.known_pairs,
                          &PyDict_Type, &reading.known_in_lark, &reading.resolve) ||
        !(reading.handle = claim_run(capsule)))
        return NULL;
    sdt_run *run = reading.handle->run;
    bool is_ready = PyIter_Check(reading.iterator) && !run->recogniser.parser.marks.length;
    for (int i = 0; is_ready && i < field_COUNT; i++)
        is_ready = (reading.attributes[i] = PyUnicode_InternFromString(names[i])) != NULL;
    sdt_host host = run->control.host;
    run->control.host.may_go_on = tokens_may_go_on;
    sdt_status status = is_ready ? tokens_read_or_fail(&reading) : SDT_STOPPED;
    run->control.host = host;
    if (status != SDT_DONE) {
        run->status = SDT_REJECTED;
        drop_callbacks(reading.handle);
    }
    if (status == SDT_DONE) result = Py_NewRef(Py_None);
    else if (!raises(status))
        result = Py_BuildValue("nONK(LL)", reading.number, reading.token ? reading.token : Py_None,
                               PyBool_FromLong(status == SDT_MORE), (unsigned long long)reading.start, reading.end.line,
                               reading.end.column);
    tokens_drop_fields(&reading);
    Py_XDECREF(reading.token);
    for (int i = 0; i < field_COUNT; i++) Py_XDECREF(reading.attributes[i]);
    return unclaim_run(capsule, reading.handle, result);
}
