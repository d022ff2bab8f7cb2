/* The filter, a main() that reads and writes as `sdt translate` does; files/streams.py is the definition. */
#ifdef SDT_MAIN
#include <ctype.h>
#include <errno.h>
#include <time.h>

enum { built_EXIT_DONE, built_EXIT_REJECTED, built_EXIT_WRONG_CALL };
enum { built_SMALL_INPUT = 1 << 20 }; /* the output of a smaller input is held back, so a rejected one writes nothing */
enum { built_PAUSE = 50 }; /* milliseconds of silence after which a pipe's writer is taken to wait for an answer */
enum { built_PAUSE_AFTER_FAULT = 500 }; /* milliseconds of silence after which the faults so far are reported */
enum { built_SEARCH_TIME = 3 }; /* seconds from the first fault until they are reported anyway: a pipe may never end */

/* Standard C can only wait for a whole block. POSIX takes what has come, so that a pipe is answered line by line. */
#if (defined(__unix__) || defined(__APPLE__)) && !defined(SDT_PORTABLE)
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

static bool built_read_from(const char *path) {
    int file = open(path, O_RDONLY);
    return file >= 0 && dup2(file, STDIN_FILENO) >= 0;
}

static bool built_reads_a_file(void) {
    struct stat input;
    return !fstat(STDIN_FILENO, &input) && (S_ISREG(input.st_mode) || S_ISBLK(input.st_mode));
}

static bool built_has_input(int patience) {
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    return poll(&input, 1, patience) != 0;
}

/* Gives 0 at the end of the input, and -1 for an error. */
static long built_read(uint8_t *to, size_t most) {
    for (;;) {
        long count = (long)read(STDIN_FILENO, to, most);
        if (count >= 0 || (errno != EINTR && errno != EAGAIN)) return count;
        built_has_input(-1);
    }
}
#else
static bool built_read_from(const char *path) { return freopen(path, "rb", stdin) != NULL; }

static bool built_reads_a_file(void) {
    fpos_t position;
    return !fgetpos(stdin, &position);
}

static bool built_has_input(int patience) {
    (void)patience;
    return true;
}

static long built_read(uint8_t *to, size_t most) {
    size_t count = fread(to, 1, most, stdin);
    return ferror(stdin) ? -1 : (long)count;
}
#endif

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

static bool built_may_become_bom(const uint8_t *start, size_t length) {
    for (size_t i = 0; i < built_BOM_COUNT; i++)
        if (length < built_boms[i].length && !memcmp(start, built_boms[i].bytes, length)) return true;
    return false;
}

/* Reads enough to tell which byte-order mark the input has, if any. */
static long built_read_start(uint8_t *block) {
    long length = 0, count = 1;
    while (count > 0 && built_may_become_bom(block, (size_t)length))
        length += count = built_read(block + length, (size_t)(built_BLOCK - length));
    return count < 0 ? -1 : length;
}

/* Writes and empties the output. *is_ended says whether all that was written ends with a line end. */
static bool built_write(sdt_bytes *output, bool *is_ended) {
    size_t length = output->length;
    if (!length) return true;
    output->length = 0;
    *is_ended = output->at[length - 1] == '\n';
    return fwrite(output->at, 1, length, stdout) == length && fflush(stdout) == 0;
}

static int built_io_error(const char *verb, const char *name) {
    int cause = errno;
#ifdef EPIPE
    if (cause == EPIPE) return 141; /* SIGPIPE is ignored; exit as a shell would report that signal */
#endif
    fprintf(stderr, "error: cannot %s `%s`: %s\n", verb, name, strerror(cause));
    return built_EXIT_WRONG_CALL;
}

/* Whether to read on for further faults, when the first was found at the time `since`. */
static bool built_keeps_searching(time_t since) {
    if (built_reads_a_file()) return true;
    return difftime(time(NULL), since) < built_SEARCH_TIME && built_has_input(built_PAUSE_AFTER_FAULT);
}

static int built_fail(built_session *session, sdt_status status, const char *name) {
    if (!built_explain(session, status, name, "use --max-output")) {
        fputs("error: out of memory\n", stderr);
        return built_EXIT_REJECTED;
    }
    fprintf(stderr, "%s\n", (const char *)session->output.bytes.at);
    return built_is_misuse(status) ? built_EXIT_WRONG_CALL : built_EXIT_REJECTED;
}

static int built_filter(built_session *session, const char *name, const built_settings *settings) {
    static uint8_t block[built_BLOCK];
    sdt_status status = built_open(session, settings);
    if (status != SDT_MORE) return built_fail(session, status, name);
    long length = built_read_start(block);
    sdt_span chunk = {block, length < 0 ? 0 : (size_t)length};
    status = built_take_bom(session, &chunk);
    bool is_holding = true, is_ended = true, has_faults = false;
    time_t first_fault = 0;
    while (status == SDT_MORE) {
        if (length < 0) return built_io_error("read", name);
        if ((status = built_feed(session, chunk, !length)) != SDT_MORE) break;
        is_holding = is_holding && session->run->input.bytes_read < built_SMALL_INPUT && built_has_input(built_PAUSE);
        if (!is_holding && !built_write(&session->output.bytes, &is_ended)) return built_io_error("write", "<stdout>");
        if (!has_faults && (has_faults = built_fault_count(session->run) > 0)) first_fault = time(NULL);
        if (has_faults && !built_keeps_searching(first_fault)) return built_fail(session, SDT_FAULTED, name);
        length = built_read(block, built_BLOCK);
        chunk.at = block;
        chunk.length = (size_t)length;
    }
    if (status != SDT_DONE) return built_fail(session, status, name);
    bool is_written = built_write(&session->output.bytes, &is_ended);
    if (is_written && !is_ended && !session->run->tables->preserves) is_written = puts("") >= 0 && fflush(stdout) == 0;
    return is_written ? built_EXIT_DONE : built_io_error("write", "<stdout>");
}

/* Parses a size such as 4096 or 64M, where K, M, G and T are powers of 1024. Gives -1 for any other word. */
static int64_t built_parse_size(const char *word) {
    static const char prefixes[] = "KMGT";
    if (!isdigit((unsigned char)*word)) return -1;
    char *rest;
    unsigned long long number = strtoull(word, &rest, 10), most = 1ULL << 62;
    const char *prefix = *rest ? strchr(prefixes, toupper((unsigned char)*rest)) : NULL;
    if (rest[prefix != NULL]) return -1;
    int shift = prefix ? 10 * (int)(prefix - prefixes + 1) : 0;
    return (int64_t)(number > most >> shift ? most : number << shift);
}

/* Gives -1 for a word that is not a whole number. */
static int64_t built_parse_width(const char *word) {
    return word[strspn(word, "0123456789")] ? -1 : built_parse_size(word);
}

/* The value of words[*index] if it is this option, as `OPTION VALUE` or `OPTION=VALUE`; otherwise NULL. */
static char *built_option_value(const char *option, char **words, int count, int *index) {
    size_t length = strlen(option);
    char *word = words[*index];
    if (strncmp(word, option, length)) return NULL;
    if (word[length]) return word[length] == '=' ? word + length + 1 : NULL;
    return *index + 1 < count ? words[++*index] : word + length;
}

static void built_print_usage(FILE *stream, const char *program) {
    fprintf(stream, "usage: %s [INPUT] [--max-output SIZE] [--set TABLE.KEY=VALUE] [--width N]\n", program);
}

static int built_usage_error(const char *program, const char *fault, const char *word) {
    built_print_usage(stderr, program);
    fprintf(stderr, "error: `%s` %s\n", word, fault);
    return built_EXIT_WRONG_CALL;
}

int main(int count, char **words) {
    const char *path = NULL;
    char **entries_end = words + 1; /* the values of --set move to the front of the words that have been read */
    built_settings settings = {SDT_MAX_OUTPUT, -1, NULL};
    for (int i = 1; i < count; i++) {
        char *word = words[i], *value;
        if (!strcmp(word, "-h") || !strcmp(word, "--help")) {
            built_print_usage(stdout, words[0]);
            puts("\nTranslate a UTF-8 file, or standard input, to standard output.");
            return built_EXIT_DONE;
        }
        if ((value = built_option_value("--max-output", words, count, &i))) {
            if ((settings.max_output = built_parse_size(value)) < 0)
                return built_usage_error(words[0], "is not a size such as 4096, 500K, 64M or 2G", value);
        } else if ((value = built_option_value("--width", words, count, &i))) {
            if ((settings.width = built_parse_width(value)) < 0)
                return built_usage_error(words[0], "is not a width such as 80", value);
        } else if ((value = built_option_value("--set", words, count, &i))) *entries_end++ = value;
        else if (word[0] == '-' && word[1]) return built_usage_error(words[0], "is not an option", word);
        else if (path) return built_usage_error(words[0], "is one argument too many", word);
        else path = word;
    }
    if (entries_end > words + 1) {
        *entries_end = NULL;
        settings.entries = (const char *const *)words + 1;
    }
    bool is_piped = !path || !strcmp(path, "-");
    if (!is_piped && !built_read_from(path)) return built_io_error("read", path);
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    built_session session;
    int status = built_filter(&session, is_piped ? "<stdin>" : path, &settings);
    built_close(&session);
    return status;
}
#endif
