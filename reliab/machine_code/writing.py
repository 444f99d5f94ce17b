"""Write a function instruction by instruction, and compile it for this processor.

This is llvmlite, on which Numba is built. Numba has no type for several floats at once, and takes seconds to
compile such loops.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from typing import Any, NamedTuple, TypeVar

from llvmlite import binding, ir

DOUBLE, INTEGER, WORD = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
FLOATS = DOUBLE.as_pointer()
_Code = TypeVar("_Code")


class Compiled(NamedTuple):
    address: int
    engine: Any  # owns the code


@cache
def can_compile() -> bool:
    """False where the system forbids new machine code, as SELinux may."""
    try:
        binding.check_jit_execution()
    except OSError:
        return False
    return True


def compiled_once(write: Callable[..., _Code]) -> Callable[..., _Code]:
    """Keep the code for good. With `cache` alone, two threads could both compile, and one's code be freed."""
    kept, compiling = cache(write), threading.Lock()

    @wraps(write)
    def code(*arguments: int) -> _Code:
        with compiling:
            return kept(*arguments)

    return code


def compile_module(module: Any) -> dict[str, Compiled]:
    """Its functions, by name."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    processor = {}
    with suppress(RuntimeError):  # not every system tells
        processor = {
            "features": binding.get_host_cpu_features().flatten(),
            "cpu": binding.get_host_cpu_name(),
        }
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        jit=True, **processor
    )
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    names = [function.name for function in module.functions if not function.is_declaration]
    return {name: Compiled(engine.get_function_address(name), engine) for name in names}


def begin(module: Any, name: str, *arguments: Any) -> Any:
    """The builder of a new function, which returns an integer."""
    function = ir.Function(module, ir.FunctionType(INTEGER, arguments), name)
    return ir.IRBuilder(function.append_basic_block())


def call(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    """A function of LLVM or of the C library."""
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(returned, [argument.type for argument in arguments]), name
    )
    return builder.call(function, arguments)


def address(builder: Any, pointer: Any, index: Any, stride: int = 1, offset: int = 0) -> Any:
    """That of pointer[index * stride + offset]."""
    index = INTEGER(index) if isinstance(index, int) else index
    return builder.gep(builder.gep(pointer, [builder.mul(index, INTEGER(stride))]), [INTEGER(offset)])


@contextmanager
def counting(builder: Any, start: Any, end: Any, backwards: bool = False) -> Iterator[Any]:
    """A loop over range(start, end)."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(builder.icmp_signed("<", start, end), body, after)
    builder.position_at_end(body)
    counter = builder.phi(INTEGER)
    counter.add_incoming(end if backwards else start, before)
    following = builder.add(counter, INTEGER(-1 if backwards else 1))
    yield following if backwards else counter
    counter.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("==", following, start if backwards else end), after, body)
    builder.position_at_end(after)
