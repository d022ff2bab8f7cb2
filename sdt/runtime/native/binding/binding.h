/* The runtime as the Python module sdt.runtime.native._core, through the stable ABI. _core.pyi gives the signatures.
 *
 * module.c starts and feeds runs, callbacks.c calls back into Python, handover.c passes a failed run's state to Python,
 * host_tokens.c reads a host's own tokens, and source_map.c encodes mappings. `sdt build` needs none of this.
 */
#ifndef SDT_BINDING_H
#define SDT_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "../c/run.h"

/* The fields of `NativeSetup`, which is a tuple. */
enum {
    SETUP_TABLES, SETUP_FUNCTIONS, SETUP_CONCLUDE, SETUP_NEW_MATCHER, SETUP_MOST_FAULTS, SETUP_WIDTH, SETUP_ENTRIES,
    SETUP_IS_MAPPING, SETUP_KEEPS_BY_PRODUCTS, SETUP_COUNT
};

/* A window's text as a bytes object, cached by its bounds: one stretch of an input always has the same text. */
typedef struct {
    PyObject *data;
    uint64_t base;
    size_t length;
} window_copy;

typedef struct {
    sdt_run *run;
    PyObject *tables;
    /* The collector cannot see into a capsule, so these are dropped when the run ends, lest they close a cycle. */
    PyObject *setup, *matcher;
    PyObject *result; /* of the last host function; after SDT_HOST_FAILED, the failure */
    window_copy windows[SDT_IN_COUNT];
    sdt_bytes tokens;      /* the host's own, as sdt_host_token */
    PyThreadState *thread; /* while the run goes on without the GIL */
    bool is_claimed;       /* guarded by the capsule's lock; all else belongs to the thread that claims the run */
} run_handle;

SDT_INLINE PyObject *bytes_of(const void *at, size_t length) {
    return PyBytes_FromStringAndSize(at, (Py_ssize_t)length);
}

/* ---- module.c ---- */

/* NULL, with an exception set, if the capsule holds no tables. */
const sdt_tables *tables_of(PyObject *capsule);

/* Reserves the run for this thread until `unclaim_run`. NULL, with an exception set, if that is not possible. */
run_handle *claim_run(PyObject *capsule);

/* Releases the run and passes `result` on, which must borrow nothing from the run. */
PyObject *unclaim_run(PyObject *capsule, run_handle *handle, PyObject *result);

/* For a run that has ended. */
void drop_callbacks(run_handle *handle);

/* Whether a status is a failure of the run itself, not a verdict on the input; if so, sets the exception. */
bool raises(sdt_status status);

/* ---- callbacks.c ---- */

sdt_host host_for(run_handle *handle);

/* These enclose the work on a run. `size` is that of the input that it is given, in bytes. */
void leave_python(run_handle *handle, size_t size);
void enter_python(run_handle *handle);

/* ---- The module's functions that lie in the other files ---- */

PyObject *core_skim(PyObject *module, PyObject *arguments);
PyObject *core_text(PyObject *module, PyObject *capsule);
PyObject *core_reader(PyObject *module, PyObject *capsule);
PyObject *core_checkpoint(PyObject *module, PyObject *capsule);
PyObject *core_progress(PyObject *module, PyObject *capsule);
PyObject *core_faults(PyObject *module, PyObject *capsule);
PyObject *core_host_failure(PyObject *module, PyObject *capsule);
PyObject *core_locate(PyObject *module, PyObject *arguments);
PyObject *core_read_tokens(PyObject *module, PyObject *arguments);
PyObject *core_encode_mappings(PyObject *module, PyObject *arguments);

#endif
