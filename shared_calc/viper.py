"""Marks the integer-only functions that a build compiles with MicroPython's viper emitter.

Run as source, they are ordinary Python. In them a `ptr8` or `ptr32` is an unchecked pointer, integers
are 32-bit machine words, and what a call returns must pass through `int()` before it is computed with.
A pointer can be handed on only to another such function. To call a plain one, take the array as
`Integers`, hand that on, and index its `pointer`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import TypeAlias, TypeVar

    Function = TypeVar("Function")
    ptr8: TypeAlias = bytearray
    const8: TypeAlias = bytes | bytearray
    ptr32: TypeAlias = array[int]
    Integers: TypeAlias = array[int]
else:
    ptr8 = const8 = ptr32 = Integers = None


def viper(function: "Function") -> "Function":
    return function


def pointer(integers: Integers) -> ptr32:
    return integers
