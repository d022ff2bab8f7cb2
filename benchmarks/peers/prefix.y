/* infix-to-polish by hand: each action joins the strings of its parts, and each statement is then written. */
%code requires {
#include <stddef.h>
typedef struct { char *bytes; size_t length; } String;
}

%code {
#include "output.h"
#include "scanner.c"

static inline String allocate(size_t length) {
    String string = {malloc(length), length};
    if (!string.bytes) abort();
    return string;
}

static inline String operand(void) {
    String string = allocate(yyleng);
    memcpy(string.bytes, yytext, yyleng);
    return string;
}

static inline char *append(char *end, String part) {
    *end++ = ' ';
    memcpy(end, part.bytes, part.length);
    free(part.bytes);
    return end + part.length;
}

static inline String unary(char sign, String part) {
    String string = allocate(2 + part.length);
    string.bytes[0] = sign;
    append(string.bytes + 1, part);
    return string;
}

static inline String binary(char sign, String left, String right) {
    String string = allocate(3 + left.length + right.length);
    string.bytes[0] = sign;
    append(append(string.bytes + 1, left), right);
    return string;
}

static inline void statement(String string) {
    emit(string.bytes, string.length);
    free(string.bytes);
}
}

/* Precedence declarations spare the parser the spec's chain of unit rules. */
%define api.value.type {String}
%token NUMBER NAME
%left '+' '-'
%left '*' '/'
%precedence NEGATION
%right '^'

%%
start: ended expr              { statement($2); }
     | ended last;
ended: %empty {} | ended last;
last: expr ';'                 { statement($1); emit(";", 1); };

/* An operand is reduced without look-ahead, so yytext still holds it. */
expr: expr '+' expr            { $$ = binary('+', $1, $3); }
    | expr '-' expr            { $$ = binary('-', $1, $3); }
    | expr '*' expr            { $$ = binary('*', $1, $3); }
    | expr '/' expr            { $$ = binary('/', $1, $3); }
    | expr '^' expr            { $$ = binary('^', $1, $3); }
    | '-' expr %prec NEGATION  { $$ = unary('~', $2); }
    | '(' expr ')'             { $$ = $2; }
    | NUMBER                   { $$ = operand(); }
    | NAME                     { $$ = operand(); };
%%

int main(void) { return yyparse() || finish(); }
