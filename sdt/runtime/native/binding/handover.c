/* What Python needs of a failed run, to word its errors and to recover from them. engine/handover.py takes it. */
#include "binding.h"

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

PyObject *core_skim(PyObject *module, PyObject *arguments) {
    PyObject *tables, *reader, *result = NULL;
    Py_buffer data;
    unsigned long long base;
    if (!PyArg_ParseTuple(arguments, "OO!y*K", &tables, &PyTuple_Type, &reader, &data, &base)) return NULL;
    const sdt_tables *opened = tables_of(tables);
    sdt_run *run = opened ? sdt_run_start(opened, NULL, -1, false) : NULL;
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

PyObject *core_text(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    const sdt_input_text *input = &handle->run->input;
    PyObject *data = bytes_of(input->data.at, input->data.length);
    if (data && input->holds_cr) PyBytes_ConcatAndDel(&data, bytes_of("\r", 1));
    sdt_place base = input->base;
    return unclaim_run(capsule, handle, Py_BuildValue("NKKK", data, base.offset, base.line, base.column));
}

PyObject *core_reader(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    return unclaim_run(capsule, handle, reader_to_tuple(&handle->run->recogniser, &handle->run->input));
}

PyObject *core_checkpoint(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    const sdt_run *run = handle->run;
    const sdt_reader *older = &run->checkpoints[run->older];
    PyObject *reader = run->keeps_checkpoints ? reader_to_tuple(older, &run->input) : Py_NewRef(Py_None);
    return unclaim_run(capsule, handle, reader);
}

PyObject *core_progress(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    const sdt_run *run = handle->run;
    uint64_t position = run->status < SDT_TOO_LONG ? run->recogniser.position : sdt_run_place(run).offset;
    uint64_t limit = sdt_driver_output_limit(&run->driver);
    const sdt_site *disagreement = run->driver.context.disagreement;
    Py_ssize_t site = disagreement ? disagreement - run->tables->sites : SDT_NONE;
    return unclaim_run(capsule, handle, Py_BuildValue("KKn", position, limit, site));
}

/* ---- Faults and failures ---- */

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

PyObject *core_faults(PyObject *module, PyObject *capsule) {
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

PyObject *core_host_failure(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    PyObject *failure = handle->result ? handle->result : Py_NewRef(Py_None);
    handle->result = NULL;
    return unclaim_run(capsule, handle, failure);
}

PyObject *core_locate(PyObject *module, PyObject *arguments) {
    PyObject *capsule;
    unsigned long long offset;
    run_handle *handle = PyArg_ParseTuple(arguments, "OK", &capsule, &offset) ? claim_run(capsule) : NULL;
    if (!handle) return NULL;
    sdt_place place = sdt_input_recall(&handle->run->input, offset);
    return unclaim_run(capsule, handle, Py_BuildValue("KK", place.line, place.column));
}
