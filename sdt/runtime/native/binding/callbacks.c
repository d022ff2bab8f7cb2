/* The runtime's calls into Python. Each leaves any exception set, for the module's function to raise.
 *
 * Passing the GIL costs more than a short translation or a host's call, and far more when other threads want it. So a
 * run that has it keeps it for gil_STEPS steps of work, which take well under Python's switch interval.
 */
#include "binding.h"

enum { gil_STEPS = 1 << 14, gil_SHORT_INPUT = 1 << 12 };

static void gil_start_turn(run_handle *handle) {
    uint64_t *work = &handle->run->control.work;
    if (*work + gil_STEPS < SDT_PATIENCE) *work = SDT_PATIENCE - gil_STEPS;
}

static void gil_take(run_handle *handle) {
    if (!handle->thread) return;
    enter_python(handle);
    gil_start_turn(handle);
}

void leave_python(run_handle *handle, size_t size) {
    if (size < gil_SHORT_INPUT) gil_start_turn(handle);
    else handle->thread = PyEval_SaveThread();
}

void enter_python(run_handle *handle) {
    if (handle->thread) PyEval_RestoreThread(handle->thread);
    handle->thread = NULL;
}

static bool may_go_on(void *context) {
    run_handle *handle = context;
    enter_python(handle);
    bool is_interrupted = PyErr_CheckSignals() < 0;
    handle->thread = PyEval_SaveThread();
    return !is_interrupted;
}

/* ---- Host functions ---- */

static PyObject *str_of(sdt_span text) {
    return PyUnicode_DecodeUTF8((const char *)text.at, (Py_ssize_t)text.length, NULL);
}

/* The usual call, with one argument, needs no tuple. */
static PyObject *call_with_texts(PyObject *function, const sdt_span *arguments, size_t count) {
    PyObject *texts = count == 1 ? str_of(arguments[0]) : PyTuple_New((Py_ssize_t)count), *result = NULL;
    for (size_t i = 0; texts && count > 1 && i < count; i++) {
        PyObject *text = str_of(arguments[i]);
        if (!text || PyTuple_SetItem(texts, (Py_ssize_t)i, text) < 0) Py_CLEAR(texts);
    }
    if (texts && count == 1) result = PyObject_CallFunctionObjArgs(function, texts, NULL);
    else if (texts) result = PyObject_Call(function, texts, NULL);
    Py_XDECREF(texts);
    return result;
}

/* The exception that is set, with its traceback. It is cleared. */
static PyObject *take_exception(void) {
    PyObject *type, *exception, *traceback;
    PyErr_Fetch(&type, &exception, &traceback);
    PyErr_NormalizeException(&type, &exception, &traceback);
    if (traceback) PyException_SetTraceback(exception, traceback);
    Py_XDECREF(type);
    Py_XDECREF(traceback);
    return exception;
}

/* Asks `HostCaller.conclude` what to make of a call that has raised an exception, or returned no text. */
static sdt_status conclude_call(run_handle *handle, uint32_t function, size_t count, uint64_t offset, sdt_span *text) {
    PyObject *returned = handle->result, *raised = returned ? Py_NewRef(Py_None) : take_exception();
    PyErr_Clear();
    handle->result = PyObject_CallFunction(PyTuple_GetItem(handle->setup, SETUP_CONCLUDE), "InKON", function,
                                           (Py_ssize_t)count, (unsigned long long)offset,
                                           returned ? returned : Py_None, raised);
    Py_XDECREF(returned);
    if (!handle->result) return SDT_STOPPED;
    if (!PyBytes_Check(handle->result)) return SDT_HOST_FAILED;
    text->at = (const uint8_t *)PyBytes_AsString(handle->result);
    text->length = (size_t)PyBytes_Size(handle->result);
    return PyBytes_CheckExact(handle->result) ? SDT_DONE : SDT_REJECTED;
}

static sdt_status call_host(void *context, uint32_t number, const sdt_span *arguments, size_t count, uint64_t offset,
                            sdt_span *text) {
    run_handle *handle = context;
    gil_take(handle);
    Py_CLEAR(handle->result);
    PyObject *function = PyTuple_GetItem(PyTuple_GetItem(handle->setup, SETUP_FUNCTIONS), number);
    if (!function) return SDT_STOPPED;
    PyObject *result = handle->result = call_with_texts(function, arguments, count);
    if (result == Py_None) return SDT_DONE;
    Py_ssize_t length = 0;
    if (!result || !(text->at = (const uint8_t *)PyUnicode_AsUTF8AndSize(result, &length)))
        return conclude_call(handle, number, count, offset, text);
    text->length = (size_t)length;
    return SDT_DONE;
}

/* ---- Terminals that are left to `re` ---- */

static int64_t match_with_re(void *context, const sdt_window *window, sdt_window_kind kind, uint32_t terminal,
                             size_t index) {
    run_handle *handle = context;
    window_copy *copy = &handle->windows[kind];
    gil_take(handle);
    if (!handle->matcher && !(handle->matcher = PyObject_CallNoArgs(PyTuple_GetItem(handle->setup, SETUP_NEW_MATCHER))))
        return -2;
    if (!copy->data || copy->base != window->base || copy->length != window->length) {
        Py_XDECREF(copy->data);
        *copy = (window_copy){bytes_of(window->data, window->length), window->base, window->length};
    }
    PyObject *answer = NULL;
    if (copy->data)
        answer = PyObject_CallFunction(handle->matcher, "iIOn", (int)kind, terminal, copy->data, (Py_ssize_t)index);
    int64_t end = answer ? PyLong_AsLongLong(answer) : -1;
    Py_XDECREF(answer);
    return PyErr_Occurred() ? -2 : end;
}

/* ---- The limit on errors, which takes longer to look up than a short text to translate ---- */

static size_t most_faults(void *context) {
    run_handle *handle = context;
    gil_take(handle);
    PyObject *answer = PyObject_CallNoArgs(PyTuple_GetItem(handle->setup, SETUP_MOST_FAULTS));
    long long most = answer ? PyLong_AsLongLong(answer) : 0;
    Py_XDECREF(answer);
    return most <= 0 ? 0 : most < INT32_MAX ? (size_t)most : INT32_MAX;
}

sdt_host host_for(run_handle *handle) { return (sdt_host){handle, call_host, match_with_re, may_go_on, most_faults}; }
