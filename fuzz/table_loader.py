"""Fuzzes the opening of tables. What the C runtime takes the Python one must take too, and it must run safely.

python -m fuzz.table_loader -max_total_time=600
"""

import struct
from contextlib import suppress
from random import Random

from fuzz.running import fuzz, use_sanitized_runtime
from sdt.compiler import Program
from sdt.compiler.cache import load_tree_program
from sdt.runtime.table_format import DamagedTablesError
from tests.support.damage import damaged, opens_safely
from tests.support.runs import ON_TABLES, program_of


def main():
    use_sanitized_runtime("table_loader")
    subjects = [(program_of(entry.spec), [case.input.encode() for case in entry.cases]) for entry in ON_TABLES]
    subjects += [(load_tree_program(program), texts) for program, texts in subjects[::3]]

    def check(data):
        """Two bytes choose the tables. Each further four either set a word, or seed some likely damage."""
        program, texts = subjects[int.from_bytes(data[:2]) % len(subjects)]
        words, stored = program.words[:], bytearray(program.to_bytes())
        for at, value in struct.iter_unpack("<Hh", data[2 : 2 + min(len(data[2:]) // 4, 8) * 4]):
            stored[at % len(stored)] = value % 256
            if at % 2:
                words[at // 2 % len(words)] = value
            elif words[: 1 + program.words[0]] == program.words[: 1 + program.words[0]]:
                words = damaged(Random(at << 16 | value & 0xFFFF), words)
        opens_safely(words, [*texts, b"".join(texts[:1]) * 300])
        with suppress(DamagedTablesError):
            Program.from_bytes(bytes(stored))

    fuzz("table_loader", check, [number.to_bytes(2) + bytes(4) for number in range(len(subjects))])


if __name__ == "__main__":
    main()
