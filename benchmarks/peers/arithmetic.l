/* The tokens of infix-to-rpn and infix-to-polish. Each parser includes this scanner, so that it can be inlined. */
%option noyywrap nounput noinput never-interactive batch

%top{
#define YY_BUF_SIZE (1 << 18)
#define YY_READ_BUF_SIZE (1 << 17)
}

DIGITS   [0-9]+
DECIMAL  {DIGITS}"."[0-9]*|"."{DIGITS}
EXPONENT [eE][+-]?{DIGITS}

%%
[ \t\f\r\n]+                      ;
({DIGITS}|{DECIMAL}){EXPONENT}?   return NUMBER;
[A-Za-z_][A-Za-z_0-9]*            return NAME;
[-+*/^();]                        return yytext[0];
.                                 return YYUNDEF;
%%
