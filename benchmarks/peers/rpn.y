/* infix-to-rpn by hand: each action writes straight to the output buffer. */
%code {
#include "output.h"
#include "scanner.c"
}

/* Precedence declarations spare the parser the spec's chain of unit rules. */
%token NUMBER NAME
%left '+' '-'
%left '*' '/'
%precedence NEGATION
%right '^'

%%
start: ended expr | ended last;
ended: %empty | ended last;
last: expr ';'                 { emit(";", 1); };

/* An operand is reduced without look-ahead, so yytext still holds it. */
expr: expr '+' expr            { emit("+", 1); }
    | expr '-' expr            { emit("-", 1); }
    | expr '*' expr            { emit("*", 1); }
    | expr '/' expr            { emit("/", 1); }
    | expr '^' expr            { emit("^", 1); }
    | '-' expr %prec NEGATION  { emit("~", 1); }
    | '(' expr ')'
    | NUMBER                   { emit(yytext, yyleng); }
    | NAME                     { emit(yytext, yyleng); };
%%

int main(void) { return yyparse() || finish(); }
