/* The module itself: opening tables, and starting and feeding runs. */
#include "binding.h"

#ifndef Py_BEGIN_CRITICAL_SECTION /* before Python 3.13, where the GIL is the lock */
#define Py_BEGIN_CRITICAL_SECTION(object) {
#define Py_END_CRITICAL_SECTION() }
#endif

static const char TABLES[] = "sdt.tables", RUN[] = "sdt.run";

enum { LONGEST_SHORT_TEXT = 1 << 15 }; /* characters that `translate` takes in one chunk */
enum { LONGEST_TINY_TEXT = 128 };      /* bytes, up to which a hasty run saves more than its failure would cost */

typedef struct {
    sdt_tables *tables;
    PyObject *words; /* a private copy, which the tables borrow */
    bool has_token_conflicts;
} tables_handle;

/* ---- Handles ---- */

static void free_tables(tables_handle *handle) {
    sdt_tables_close(handle->tables);
    Py_XDECREF(handle->words);
    free(handle);
}

void drop_callbacks(run_handle *handle) {
    Py_CLEAR(handle->setup);
    Py_CLEAR(handle->matcher);
    if (!handle->run || handle->run->status != SDT_HOST_FAILED) Py_CLEAR(handle->result);
    for (int kind = 0; kind < SDT_IN_COUNT; kind++) Py_CLEAR(handle->windows[kind].data);
}

static void free_run(run_handle *handle) {
    drop_callbacks(handle);
    sdt_run_free(handle->run);
    sdt_bytes_free(&handle->tokens);
    Py_XDECREF(handle->tables);
    Py_XDECREF(handle->result);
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

const sdt_tables *tables_of(PyObject *capsule) {
    const tables_handle *handle = PyCapsule_GetPointer(capsule, TABLES);
    return handle ? handle->tables : NULL;
}

run_handle *claim_run(PyObject *capsule) {
    run_handle *handle = PyCapsule_GetPointer(capsule, RUN);
    if (!handle || !set_claimed(capsule, handle, true)) return handle;
    PyErr_SetString(PyExc_RuntimeError, "the translation is already running");
    return NULL;
}

PyObject *unclaim_run(PyObject *capsule, run_handle *handle, PyObject *result) {
    set_claimed(capsule, handle, false);
    return result;
}

bool raises(sdt_status status) {
    if (status == SDT_NO_MEMORY) PyErr_NoMemory();
    if (status == SDT_STOPPED && !PyErr_Occurred()) PyErr_SetString(PyExc_RuntimeError, "the translation was stopped");
    return status == SDT_NO_MEMORY || status == SDT_STOPPED;
}

/* ---- Starting ---- */

static PyObject *core_open_tables(PyObject *module, PyObject *words) {
    tables_handle *handle = calloc(1, sizeof *handle);
    if (!handle) return PyErr_NoMemory();
    PyObject *capsule = NULL;
    if ((handle->words = PyBytes_FromObject(words))) {
        sdt_words flat = {(const void *)PyBytes_AsString(handle->words), (size_t)PyBytes_Size(handle->words) / 4};
        sdt_status status = sdt_tables_open(flat, &handle->tables);
        for (uint32_t i = 0; status == SDT_DONE && i < handle->tables->terminal_count; i++)
            if (handle->tables->scanner.conflicting[i]) handle->has_token_conflicts = true;
        if (status == SDT_DONE && (capsule = PyCapsule_New(handle, TABLES, release_tables))) return capsule;
        if (status == SDT_NO_MEMORY) PyErr_NoMemory();
        if (status == SDT_REJECTED) capsule = Py_NewRef(Py_None);
    }
    free_tables(handle);
    return capsule;
}

/* A number that is not negative, or -1 for None. One that does not fit is as good as endless. */
static int64_t optional_size(PyObject *number) {
    const long long endless = 1LL << 62;
    int overflow = 0;
    long long size = number == Py_None ? -1 : PyLong_AsLongLongAndOverflow(number, &overflow);
    return overflow || size > endless ? endless : size;
}

static bool preset_entries(sdt_run *run, PyObject *entries) {
    for (Py_ssize_t i = 0; i < PyTuple_Size(entries); i++) {
        const char *key, *value;
        Py_ssize_t table, key_length, value_length;
        if (!PyArg_ParseTuple(PyTuple_GetItem(entries, i), "ns#s#", &table, &key, &key_length, &value, &value_length))
            return false;
        sdt_span key_text = {(const uint8_t *)key, (size_t)key_length};
        sdt_span value_text = {(const uint8_t *)value, (size_t)value_length};
        if (!sdt_run_preset(run, (size_t)table, key_text, value_text)) return PyErr_NoMemory() != NULL;
    }
    return !PyErr_Occurred();
}

/* `arguments` are those of `start`. NULL, with an exception set, on failure. */
static run_handle *start_run(PyObject *const *arguments) {
    PyObject *setup = arguments[0];
    if (!PyTuple_GetItem(setup, SETUP_COUNT - 1)) return NULL;
    PyObject *tables = PyTuple_GetItem(setup, SETUP_TABLES);
    const tables_handle *opened = PyCapsule_GetPointer(tables, TABLES);
    int64_t max_output = optional_size(arguments[1]);
    int64_t width = optional_size(PyTuple_GetItem(setup, SETUP_WIDTH));
    if (PyErr_Occurred()) return NULL;
    run_handle *handle = calloc(1, sizeof *handle);
    if (!handle) return (run_handle *)PyErr_NoMemory();
    sdt_host host = host_for(handle);
    handle->tables = Py_NewRef(tables);
    handle->setup = Py_NewRef(setup);
    bool is_mapping = PyTuple_GetItem(setup, SETUP_IS_MAPPING) == Py_True;
    sdt_run *run = handle->run = sdt_run_start(opened->tables, &host, max_output, is_mapping);
    if (!run) {
        PyErr_NoMemory();
    } else {
        run->keeps_checkpoints = opened->has_token_conflicts;
        run->driver.context.keeps_by_products = PyTuple_GetItem(setup, SETUP_KEEPS_BY_PRODUCTS) == Py_True;
        if (width >= 0) sdt_run_set_width(run, width);
    }
    if (run && preset_entries(run, PyTuple_GetItem(setup, SETUP_ENTRIES))) return handle;
    free_run(handle);
    return NULL;
}

static PyObject *capsule_of(run_handle *handle) {
    PyObject *capsule = PyCapsule_New(handle, RUN, release_run);
    if (!capsule) free_run(handle);
    return capsule;
}

static bool has_arguments(Py_ssize_t count, Py_ssize_t wanted) {
    if (count != wanted) PyErr_SetString(PyExc_TypeError, "wrong number of arguments");
    return count == wanted;
}

static PyObject *core_start(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    run_handle *handle = has_arguments(count, 2) ? start_run(arguments) : NULL;
    return handle ? capsule_of(handle) : NULL;
}

/* ---- Feeding ---- */

/* Gives the run a chunk, or with none the tokens that it has read. */
static sdt_status feed_run(run_handle *handle, const sdt_span *chunk, bool final, sdt_span *output) {
    sdt_run *run = handle->run;
    leave_python(handle, chunk ? chunk->length : run->input.data.length);
    sdt_status status = chunk ? sdt_run_feed(run, *chunk, final, output)
                              : sdt_run_translate_tokens(run, &handle->tokens, output);
    enter_python(handle);
    if (status != SDT_MORE) drop_callbacks(handle);
    return status;
}

static PyObject *feed_claimed(PyObject *capsule, const sdt_span *chunk, bool final) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    sdt_span output;
    sdt_status status = feed_run(handle, chunk, final, &output);
    PyObject *result = raises(status) ? NULL : Py_BuildValue("iN", (int)status, bytes_of(output.at, output.length));
    return unclaim_run(capsule, handle, result);
}

static PyObject *core_feed(PyObject *module, PyObject *arguments) {
    PyObject *capsule;
    Py_buffer chunk;
    int final;
    if (!PyArg_ParseTuple(arguments, "Oy*p", &capsule, &chunk, &final)) return NULL;
    PyObject *result = feed_claimed(capsule, &(sdt_span){chunk.buf, (size_t)chunk.len}, final);
    PyBuffer_Release(&chunk);
    return result;
}

static PyObject *core_translate_tokens(PyObject *module, PyObject *capsule) {
    return feed_claimed(capsule, NULL, true);
}

/* False unless the text is a short str of characters, with no byte-order mark. */
static bool is_short_text(PyObject *text, sdt_span *utf8) {
    Py_ssize_t length = 0;
    if (!PyUnicode_Check(text) || PyUnicode_GetLength(text) > LONGEST_SHORT_TEXT) return false;
    if (!(utf8->at = (const uint8_t *)PyUnicode_AsUTF8AndSize(text, &length))) PyErr_Clear();
    utf8->length = (size_t)length;
    return utf8->at && (length < 3 || memcmp(utf8->at, "\xEF\xBB\xBF", 3));
}

static PyObject *core_translate(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    sdt_span text, output;
    if (!has_arguments(count, 3)) return NULL;
    if (!is_short_text(arguments[2], &text)) return Py_NewRef(Py_None);
    run_handle *handle;
    sdt_status status;
    for (bool is_hasty = text.length <= LONGEST_TINY_TEXT;; is_hasty = false) {
        if (!(handle = start_run(arguments))) return NULL;
        handle->run->is_hasty = is_hasty && !handle->run->tables->host_count; /* no function may be called twice */
        status = feed_run(handle, &text, true, &output);
        if (status == SDT_DONE || status == SDT_STOPPED || !handle->run->is_hasty) break;
        free_run(handle);
    }
    if (status != SDT_DONE && !raises(status)) return Py_BuildValue("Ni", capsule_of(handle), (int)status);
    PyObject *result = NULL;
    if (status == SDT_DONE) result = PyUnicode_DecodeUTF8((const char *)output.at, (Py_ssize_t)output.length, NULL);
    free_run(handle);
    return result;
}

/* ---- What a run makes beside its output ---- */

static PyObject *core_segments(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    sdt_bytes *segments = &handle->run->driver.renderer.segments;
    PyObject *packed = PyByteArray_FromStringAndSize((const char *)segments->at, (Py_ssize_t)segments->length);
    segments->length = 0;
    if (handle->run->status != SDT_MORE) sdt_bytes_free(segments);
    return unclaim_run(capsule, handle, packed);
}

static PyObject *core_by_products(PyObject *module, PyObject *capsule) {
    run_handle *handle = claim_run(capsule);
    if (!handle) return NULL;
    sdt_bytes entries = handle->run->driver.context.kept_entries, texts = handle->run->driver.context.kept_texts;
    PyObject *both = Py_BuildValue("NN", bytes_of(entries.at, entries.length), bytes_of(texts.at, texts.length));
    return unclaim_run(capsule, handle, both);
}

static PyMethodDef functions[] = {
    {"open_tables", core_open_tables, METH_O, NULL},
    {"start", (PyCFunction)(void (*)(void))core_start, METH_FASTCALL, NULL},
    {"translate", (PyCFunction)(void (*)(void))core_translate, METH_FASTCALL, NULL},
    {"feed", core_feed, METH_VARARGS, NULL},
    {"read_tokens", core_read_tokens, METH_VARARGS, NULL},
    {"translate_tokens", core_translate_tokens, METH_O, NULL},
    {"segments", core_segments, METH_O, NULL},
    {"by_products", core_by_products, METH_O, NULL},
    {"faults", core_faults, METH_O, NULL},
    {"host_failure", core_host_failure, METH_O, NULL},
    {"locate", core_locate, METH_VARARGS, NULL},
    {"text", core_text, METH_O, NULL},
    {"reader", core_reader, METH_O, NULL},
    {"checkpoint", core_checkpoint, METH_O, NULL},
    {"progress", core_progress, METH_O, NULL},
    {"skim", core_skim, METH_VARARGS, NULL},
    {"encode_mappings", core_encode_mappings, METH_VARARGS, NULL},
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
