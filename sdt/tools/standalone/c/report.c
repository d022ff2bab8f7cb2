/* The report on a run that failed: its faults, with the error that ended it. runtime/faults.py is the definition. */

static size_t built_fault_count(const sdt_run *run) { return SDT_COUNT(sdt_fault, &run->driver.faults.found); }

static void built_print_fault_excerpt(built_text *message, const sdt_fault_log *log, const sdt_excerpt *excerpt) {
    if (!excerpt->has_text) return;
    size_t marked = excerpt->marked < excerpt->after.length ? (size_t)excerpt->marked : excerpt->after.length;
    built_print_excerpt(message, excerpt->place, sdt_faults_text(log, excerpt->before),
                        sdt_faults_text(log, excerpt->after), marked);
}

static void built_print_fault(built_text *message, const sdt_fault_log *log, const sdt_fault *fault, const char *file) {
    built_print_heading(message, file, fault->at.place, "error");
    built_print_plain(message, sdt_faults_text(log, fault->message));
    built_print_fault_excerpt(message, log, &fault->at);
    if (fault->advice.length) {
        built_printf(message, "\n  help: ");
        built_print_plain(message, sdt_faults_text(log, fault->advice));
    }
    if (fault->first_definition.place.line) {
        built_print_heading(message, file, fault->first_definition.place, "note");
        built_printf(message, "it is first defined here");
        built_print_fault_excerpt(message, log, &fault->first_definition);
    }
}

/* For qsort. No two faults have one place. */
static int built_compare_faults(const void *first, const void *second) {
    uint64_t one = ((const sdt_fault *)first)->at.place.offset, other = ((const sdt_fault *)second)->at.place.offset;
    return (one > other) - (one < other);
}

static void built_print_disagreement(built_text *message, const sdt_site *site) {
    size_t file = (size_t)site->file, file_count = sizeof built_spec_files / sizeof *built_spec_files;
    sdt_place place = {0, (uint64_t)site->line, (uint64_t)site->column};
    built_print_heading(message, file < file_count ? built_spec_files[file] : "<spec>", place, "error");
    built_printf(message, "the entry that this `later` finds depends on another `later` or on a host function");
    built_printf(message, "\n  help: the first reading of the input knows neither: ");
    built_printf(message, "keep them out of the entry, and call them on the result");
}

/* Writes all the messages, in the order of their places, for any failure but SDT_NO_MEMORY. The run may also be one
 * that has faults and is given up. Faults replace SDT_TOO_LONG, which they may have caused. */
static void built_report(built_text *message, sdt_run *run, const char *file, const char *raising) {
    if (run->status == SDT_READINGS_DISAGREE) {
        built_print_disagreement(message, run->driver.context.disagreement);
        return;
    }
    sdt_fault_log *log = &run->driver.faults;
    sdt_fault *faults = SDT_ARRAY(sdt_fault, &log->found);
    size_t count = built_fault_count(run), next = 0;
    bool has_error = run->status != SDT_MORE && run->status != SDT_FAULTED && !(run->status == SDT_TOO_LONG && count);
    if (count) qsort(faults, count, sizeof *faults, built_compare_faults);
    if (has_error && count < SDT_MOST_FAULTS) {
        uint64_t offset = sdt_run_place(run).offset;
        while (next < count && faults[next].at.place.offset <= offset)
            built_print_fault(message, log, &faults[next++], file);
        built_describe(message, run, file, raising);
    }
    while (next < count) built_print_fault(message, log, &faults[next++], file);
    if (log->has_more || (has_error && count >= SDT_MOST_FAULTS))
        built_printf(message, "\nnote: the rest are left out: the input has more than %d errors", SDT_MOST_FAULTS);
}
