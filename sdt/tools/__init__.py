"""What the commands do besides translating. Each tool stands on the library, and nothing below imports one."""
