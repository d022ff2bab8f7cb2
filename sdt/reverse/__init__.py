"""Running a spec backwards."""

from sdt.reverse.obstacles import obstacles

__all__ = ["obstacles"]
