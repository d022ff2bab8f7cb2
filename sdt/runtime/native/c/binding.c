/* The runtime as the Python module sdt.runtime.native._core, through the stable ABI. _core.pyi gives the signatures. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "run.h"

#ifndef Py_BEGIN_CRITICAL_SECTION /* before Python 3.13, where the GIL is the lock */
#define Py_BEGIN_CRITICAL_SECTION(object) {
#define Py_END_CRITICAL_SECTION() }
#endif

static const char TABLES[] = "sdt.tables", RUN[] = "sdt.run";

typedef struct {
    sdt_tables *tables;
    PyObject *words; /* a private copy, which the tables borrow */
} tables_handle;

/* A window's text as a bytes object, cached by its bounds: one stretch of an input always has the same text. */
typedef struct {
    PyObject *data;
    uint64_t base;
    size_t length;
} window_copy;

typedef struct {
    sdt_run *run;
    PyObject *tables, *call_host, *match_with_re;
    PyObject *result;       /* of the last host function */
    window_copy windows[SDT_IN_COUNT];
    PyThreadState *thread;  /* while the run goes on without the GIL */
    bool is_claimed;        /* guarded by the capsule's lock; all else belongs to the thread that claims the run */
} run_handle;

/* ---- Callbacks. Each takes the GIL, and leaves any exception set for `feed` to raise. ---- */

static PyObject *bytes_of(const void *at, size_t length) { return PyBytes_FromStringAndSize(at, (Py_ssize_t)length); }

static PyObject *call_with_arguments(run_handle *handle, uint32_t function, const sdt_span *arguments, size_t count,
                                     uint64_t offset) {
    PyObject *texts = PyTuple_New((Py_ssize_t)count);
    for (size_t i = 0; texts && i < count; i++) {
        PyObject *text = bytes_of(arguments[i].at, arguments[i].length);
        if (!text || PyTuple_SetItem(texts, (Py_ssize_t)i, text) < 0) Py_CLEAR(texts);
    }
    return texts ? PyObject_CallFunction(handle->call_host, "INK", function, texts, (unsigned long long)offset) : NULL;
}

static bool call_host(void *context, uint32_t function, const sdt_span *arguments, size_t count, uint64_t offset,
                      sdt_span *result) {
    run_handle *handle = context;
    char *text = NULL;
    Py_ssize_t length = 0;
    PyEval_RestoreThread(handle->thread);
    Py_CLEAR(handle->result);
    handle->result = call_with_arguments(handle, function, arguments, count, offset);
    bool has_result = handle->result && PyBytes_AsStringAndSize(handle->result, &text, &length) == 0;
    handle->thread = PyEval_SaveThread();
    result->at = (const uint8_t *)text;
    result->length = (size_t)length;
    return has_result;
}

static int64_t match_with_re(void *context, const sdt_window *window, sdt_window_kind kind, uint32_t terminal,
                             size_t index) {
    run_handle *handle = context;
    window_copy *copy = &handle->windows[kind];
    PyEval_RestoreThread(handle->thread);
    if (!copy->data || copy->base != window->base || copy->length != window->length) {
        Py_XDECREF(copy->data);
        *copy = (window_copy){bytes_of(window->data, window->length), window->base, window->length};
    }
    PyObject *answer = NULL, *matcher = handle->match_with_re;
    if (copy->data)
        answer = PyObject_CallFunction(matcher, "iIOn", (int)kind, terminal, copy->data, (Py_ssize_t)index);
    int64_t end = answer ? PyLong_AsLongLong(answer) : -1;
    Py_XDECREF(answer);
    if (PyErr_Occurred()) end = -2;
    handle->thread = PyEval_SaveThread();
    return end;
}

static bool may_go_on(void *context) {
    run_handle *handle = context;
    PyEval_RestoreThread(handle->thread);
    bool is_interrupted = PyErr_CheckSignals() < 0;
    handle->thread = PyEval_SaveThread();
    return !is_interrupted;
}

/* ---- Handles ---- */

static void free_tables(tables_handle *handle) {
    sdt_tables_close(handle->tables);
    Py_XDECREF(handle->words);
    free(handle);
}

static void free_run(run_handle *handle) {
    sdt_run_free(handle->run);
    Py_XDECREF(handle->tables);
    Py_XDECREF(handle->call_host);
    Py_XDECREF(handle->match_with_re);
    Py_XDECREF(handle->result);
    for (int kind = 0; kind < SDT_IN_COUNT; kind++) Py_XDECREF(handle->windows[kind].data);
    free(handle);
}

static void release_tables(PyObject *capsule) { free_tables(PyCapsule_GetPointer(capsule, TABLES)); }

static void release_run(PyObject *capsule) { free_run(PyCapsule_GetPointer(capsule, RUN)); }

/* Sets `is_claimed` atomically, and gives its old value. */
static bool set_claimed(PyObject *capsule, run_handle *handle, bool is_claimed) {
    bool was_claimed;
    Py_BEGIN_CRITICAL_SECTION(capsule);
    was_claimed = handle->is_claimed;
    handle->is_claimed = is_claimed;
    Py_END_CRITICAL_SECTION();
    return was_claimed;
}

/* Reserves the run for this thread until `unclaim_run`. NULL, with an exception set, if that is not possible. */
static run_handle *claim_run(PyObject *capsule) {
    run_handle *handle = PyCapsule_GetPointer(capsule, RUN);
    if (!handle || !set_claimed(capsule, handle, true)) return handle;
    PyErr_SetString(PyExc_RuntimeError, "the translation is already running");
    return NULL;
}

/* Releases the run and passes `result` on, which must borrow nothing from the run. */
static PyObject *unclaim_run(PyObject *capsule, run_handle *handle, PyObject *result) {
    set_claimed(capsule, handle, false);
    return result;
}

/* ---- Readers as tuples, in which they pass to and from Python's error recovery ---- */

/* A mark has a line and a column only if its text is forgotten. */
static PyObject *reader_to_tuple(const sdt_reader *reader, const sdt_input_text *input) {
    const sdt_parser *parser = &reader->parser;
    Py_ssize_t level_count = (Py_ssize_t)SDT_COUNT(int64_t, &reader->levels);
    Py_ssize_t mark_count = (Py_ssize_t)SDT_COUNT(sdt_mark, &parser->marks);
    PyObject *levels = PyList_New(level_count), *marks = levels ? PyList_New(mark_count) : NULL;
    for (Py_ssize_t i = 0; marks && i < level_count; i++) {
        PyObject *width = PyLong_FromLongLong(SDT_ARRAY(int64_t, &reader->levels)[i]);
        if (!width || PyList_SetItem(levels, i, width) < 0) Py_CLEAR(marks);
    }
    for (Py_ssize_t i = 0; marks && i < mark_count; i++) {
        const sdt_mark *mark = SDT_ARRAY(sdt_mark, &parser->marks) + i;
        sdt_place place = {mark->token_start, 0, 0};
        if (place.offset < input->base.offset) place = sdt_input_recall(input, place.offset);
        PyObject *each = Py_BuildValue("IKKK", mark->state->number, mark->token_start, place.line, place.column);
        if (!each || PyList_SetItem(marks, i, each) < 0) Py_CLEAR(marks);
    }
    if (!marks) {
        Py_XDECREF(levels);
        return NULL;
    }
    return Py_BuildValue("(KKKLKKL)NN", reader->position, parser->last_end, parser->nesting, reader->pending_indents,
                         reader->held.start, reader->held.stop, reader->held.width, levels, marks);
}

static bool refuse_reader(void) {
    PyErr_SetString(PyExc_ValueError, "the reader does not fit the tables and the text");
    return false;
}

static bool fill_stacks(sdt_run *run, PyObject *levels, PyObject *marks) {
    sdt_reader *reader = &run->recogniser;
    sdt_bytes *remembered = &run->input.remembered;
    const sdt_tables *tables = reader->parser.tables;
    size_t level_count = (size_t)PyTuple_Size(levels), mark_count = (size_t)PyTuple_Size(marks);
    if (!sdt_bytes_grow(&reader->levels, level_count * sizeof(int64_t)) ||
        !sdt_bytes_grow(&reader->parser.marks, mark_count * sizeof(sdt_mark)) ||
        !sdt_bytes_grow(remembered, mark_count * sizeof(sdt_place)))
        return PyErr_NoMemory() != NULL;
    for (size_t i = 0; i < level_count; i++) {
        PyObject *width = PyTuple_GetItem(levels, (Py_ssize_t)i);
        if (!width || !PyArg_Parse(width, "L", SDT_ARRAY(int64_t, &reader->levels) + i)) return false;
    }
    for (size_t i = 0; i < mark_count; i++) {
        sdt_mark *mark = SDT_ARRAY(sdt_mark, &reader->parser.marks) + i;
        PyObject *each = PyTuple_GetItem(marks, (Py_ssize_t)i);
        unsigned state;
        sdt_place place;
        if (!each || !PyArg_ParseTuple(each, "IKKK", &state, &place.offset, &place.line, &place.column)) return false;
        mark->token_start = place.offset;
        if (place.line) *SDT_PUSH(&run->control, sdt_place, remembered) = place;
        if (state >= tables->state_count || (mark->state = sdt_tables_state(tables, state))->depth > i)
            return refuse_reader();
    }
    reader->levels.length = level_count * sizeof(int64_t);
    reader->parser.marks.length = mark_count * sizeof(sdt_mark);
    return (level_count > 0 && mark_count > 0) || refuse_reader();
}

static bool reader_fits(const sdt_reader *reader, bool is_in_block, uint64_t base, uint64_t end) {
    const sdt_held_newline *held = &reader->held;
    if ((held->stop || reader->pending_indents || is_in_block) && reader->parser.tables->newline < 0) return false;
    if (held->stop && (held->start < base || held->start > held->stop || held->stop > end)) return false;
    return base <= reader->position && reader->position <= end;
}

/* Fills a new run's recogniser, which must stand within the text from `base` to `end`. */
static bool reader_from_tuple(sdt_run *run, PyObject *tuple, uint64_t base, uint64_t end) {
    sdt_reader *reader = &run->recogniser;
    sdt_held_newline *held = &reader->held;
    PyObject *levels, *marks;
    if (!PyArg_ParseTuple(tuple, "(KKKLKKL)O!O!", &reader->position, &reader->parser.last_end, &reader->parser.nesting,
                          &reader->pending_indents, &held->start, &held->stop, &held->width, &PyList_Type, &levels,
                          &PyList_Type, &marks))
        return false;
    levels = PyList_AsTuple(levels); /* another thread could change a list while it is read */
    marks = levels ? PyList_AsTuple(marks) : NULL;
    bool is_filled = marks && (reader_fits(reader, PyTuple_Size(levels) > 1, base, end) || refuse_reader()) &&
                     fill_stacks(run, levels, marks);
    Py_XDECREF(levels);
    Py_XDECREF(marks);
    return is_filled;
}

/* ---- The module's functions ---- */

static PyObject *core_open_tables(PyObject *module, PyObject *words) {
    tables_handle *handle = calloc(1, sizeof *handle);
    if (!handle) return PyErr_NoMemory();
    PyObject *capsule = NULL;
    if ((handle->words = PyBytes_FromObject(words))) {
        sdt_words flat = {(const void *)PyBytes_AsString(handle->words), (size_t)PyBytes_Size(handle->words) / 4};
        sdt_status status = sdt_tables_open(flat, &handle->tables);
        if (status == SDT_DONE && (capsule = PyCapsule_New(handle, TABLES, release_tables))) return capsule;
        if (status == SDT_NO_MEMORY) PyErr_NoMemory();
        if (status == SDT_REJECTED) capsule = Py_NewRef(Py_None);
    }
    free_tables(handle);
    return capsule;
}

static PyObject *core_start(PyObject *module, PyObject *arguments) {
    PyObject *tables, *host_function, *matcher;
    long long max_output;
    int is_mapping;
    if (!PyArg_ParseTuple(arguments, "OLpOO", &tables, &max_output, &is_mapping, &host_function, &matcher)) return NULL;
    const tables_handle *opened = PyCapsule_GetPointer(tables, TABLES);
    if (!opened) return NULL;
    run_handle *handle = calloc(1, sizeof *handle);
    if (!handle) return PyErr_NoMemory();
    sdt_host host = {handle, call_host, match_with_re, may_go_on};
    handle->tables = Py_NewRef(tables);
    handle->call_host = Py_NewRef(host_function);
    handle->match_with_re = Py_NewRef(matcher);
    handle->run = sdt_run_start(opened->tables, &host, max_output, is_mapping);
    for (uint32_t i = 0; handle->run && i < opened->tables->terminal_count; i++)
        if (opened->tables->scanner.conflicting[i]) handle->run->keeps_checkpoints = true;
    PyObject *capsule = handle->run ? PyCapsule_New(handle, RUN, release_run) : PyErr_NoMemory();
    if (!capsule) free_run(handle);
    return capsule;
}

/* Whether a status is a failure of the run itself, not a verdict on the input; if so, sets the exception. */
static bool raises(sdt_status status) {
    if (status == SDT_NO_MEMORY) PyErr_NoMemory();
    if (status == SDT_STOPPED && !PyErr_Occurred()) PyErr_SetString(PyExc_RuntimeError, "the translation was stopped");
    return status == SDT_NO_MEMORY || status == SDT_STOPPED;
}

static PyObject *core_feed(PyObject *module, PyObject *arguments) {
    PyObject *capsule;
    Py_buffer chunk;
    int final;
    if (!PyArg_ParseTuple(arguments, "Oy*p", &capsule, &chunk, &final)) return NULL;
    run_handle *handle = claim_run(capsule);
    PyObject *result = NULL;
    if (handle) {
        sdt_span output;
        handle->thread = PyEval_SaveThread();
        sdt_status status = sdt_run_feed(handle->run, (sdt_span){chunk.buf, (size_t)chunk.len}, final, &output);
        PyEval_RestoreThread(handle->thread);
        if (!raises(status)) result = Py_BuildValue("iN", (int)status, bytes_of(output.at, output.length));
        unclaim_run(capsule, handle, result);
    }
    PyBuffer_Release(&chunk);
    return result;
}

static PyObject *core_skim(PyObject *module, PyObject *arguments) {
    PyObject *tables, *reader, *result = NULL;
    Py_buffer data;
    unsigned long long base;
    if (!PyArg_ParseTuple(arguments, "OO!y*K", &tables, &PyTuple_Type, &reader, &data, &base)) return NULL;
    const tables_handle *opened = PyCapsule_GetPointer(tables, TABLES);
    sdt_run *run = opened ? sdt_run_start(opened->tables, NULL, -1, false) : NULL;
    if (opened && !run) PyErr_NoMemory();
    if (run && reader_from_tuple(run, reader, base, base + (uint64_t)data.len)) {
        PyThreadState *thread = PyEval_SaveThread();
        sdt_status status = sdt_run_skim(run, (sdt_span){data.buf, (size_t)data.len}, base);
        PyEval_RestoreThread(thread);
        if (!raises(status)) result = Py_BuildValue("iN", (int)status, reader_to_tuple(&run->recogniser, &run->input));
    }
    sdt_run_free(run);
    PyBuffer_Release(&data);
    return result;
}

static PyObject *core_text(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    const sdt_input_text *input = &handle->run->input;
    PyObject *data = bytes_of(input->data.at, input->data.length);
    if (data && input->holds_cr) PyBytes_ConcatAndDel(&data, bytes_of("\r", 1));
    sdt_place base = input->base;
    return unclaim_run(capsule, handle, Py_BuildValue("NKKK", data, base.offset, base.line, base.column));
}

static PyObject *core_reader(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    return unclaim_run(capsule, handle, reader_to_tuple(&handle->run->recogniser, &handle->run->input));
}

static PyObject *core_checkpoint(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    const sdt_run *run = handle->run;
    const sdt_reader *older = &run->checkpoints[run->older];
    PyObject *reader = run->keeps_checkpoints ? reader_to_tuple(older, &run->input) : Py_NewRef(Py_None);
    return unclaim_run(capsule, handle, reader);
}

static PyObject *core_progress(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    uint64_t position = sdt_run_place(handle->run).offset, limit = sdt_driver_output_limit(&handle->run->driver);
    const sdt_site *disagreement = handle->run->driver.context.disagreement;
    Py_ssize_t site = disagreement ? disagreement - handle->run->tables->sites : SDT_NONE;
    return unclaim_run(capsule, handle, Py_BuildValue("KKn", position, limit, site));
}

static PyObject *core_configure(PyObject *module, PyObject *arguments) {
    PyObject *capsule, *entries;
    long long width;
    Py_ssize_t most_faults;
    if (!PyArg_ParseTuple(arguments, "OLnO!", &capsule, &width, &most_faults, &PyTuple_Type, &entries)) return NULL;
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    if (width >= 0) sdt_run_set_width(handle->run, width);
    handle->run->driver.faults.most = (size_t)most_faults;
    for (Py_ssize_t i = 0; i < PyTuple_Size(entries) && !PyErr_Occurred(); i++) {
        const char *key, *value;
        Py_ssize_t table, key_length, value_length;
        if (!PyArg_ParseTuple(PyTuple_GetItem(entries, i), "ns#s#", &table, &key, &key_length, &value, &value_length))
            break;
        sdt_span key_text = {(const uint8_t *)key, (size_t)key_length};
        sdt_span value_text = {(const uint8_t *)value, (size_t)value_length};
        if (!sdt_run_preset(handle->run, (size_t)table, key_text, value_text)) PyErr_NoMemory();
    }
    return unclaim_run(capsule, handle, PyErr_Occurred() ? NULL : Py_NewRef(Py_None));
}

static PyObject *fault_text(const sdt_fault_log *log, sdt_fault_text text) {
    sdt_span span = sdt_faults_text(log, text);
    return bytes_of(span.at, span.length);
}

static PyObject *excerpt_to_tuple(const sdt_fault_log *log, const sdt_excerpt *excerpt) {
    sdt_place place = excerpt->place;
    if (!place.line) return Py_NewRef(Py_None);
    long long marked = excerpt->has_text ? (long long)excerpt->marked : -1;
    return Py_BuildValue("KKKLNN", place.offset, place.line, place.column, marked, fault_text(log, excerpt->before),
                         fault_text(log, excerpt->after));
}

static PyObject *core_faults(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    const sdt_fault_log *log = &handle->run->driver.faults;
    Py_ssize_t count = (Py_ssize_t)SDT_COUNT(sdt_fault, &log->found);
    PyObject *faults = PyList_New(count);
    for (Py_ssize_t i = 0; faults && i < count; i++) {
        const sdt_fault *fault = SDT_ARRAY(sdt_fault, &log->found) + i;
        PyObject *each =
            Py_BuildValue("NNNN", fault_text(log, fault->message), fault_text(log, fault->advice),
                          excerpt_to_tuple(log, &fault->at), excerpt_to_tuple(log, &fault->first_definition));
        if (!each || PyList_SetItem(faults, i, each) < 0) Py_CLEAR(faults);
    }
    return unclaim_run(capsule, handle, faults ? Py_BuildValue("Ni", faults, (int)log->has_more) : NULL);
}

static PyObject *core_segments(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    const sdt_bytes *segments = &handle->run->driver.renderer.segments;
    return unclaim_run(capsule, handle, bytes_of(segments->at, segments->length));
}

static PyMethodDef functions[] = {
    {"open_tables", core_open_tables, METH_O, NULL},
    {"start", core_start, METH_VARARGS, NULL},
    {"configure", core_configure, METH_VARARGS, NULL},
    {"faults", core_faults, METH_O, NULL},
    {"feed", core_feed, METH_VARARGS, NULL},
    {"skim", core_skim, METH_VARARGS, NULL},
    {"text", core_text, METH_O, NULL},
    {"reader", core_reader, METH_O, NULL},
    {"checkpoint", core_checkpoint, METH_O, NULL},
    {"progress", core_progress, METH_O, NULL},
    {"segments", core_segments, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

/* The module has no state, tables never change, and a run serves one thread at a time. */
static PyModuleDef_Slot slots[] = {
#ifdef Py_GIL_DISABLED
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {0, NULL},
};

static PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "sdt.runtime.native._core", .m_methods = functions, .m_slots = slots};

#if defined(__GNUC__) && !defined(_WIN32)
__attribute__((visibility("default")))
#endif
PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&definition); }
