"""Turning vector code into machine code, and calling it from threads."""

import ctypes
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock

from manifold.data import Array
from manifold.engine.vector import INT64, Value, loop

Task = Callable[[], Any]


class Routine:
    """Machine code for `write(*arguments)`, at `address`. Every argument is an int64 or a pointer."""

    def __init__(self, signature: list[Any], write: Callable[..., None]) -> None:
        module = ir.Module()
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), signature), "routine")
        code = ir.IRBuilder(function.append_basic_block())
        write(*(Value(code, argument) for argument in function.args))
        code.ret_void()
        _write_caller(function)
        with global_compiler_lock:  # LLVM is not thread-safe, and numba shares it
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
                cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=2, jit=True
            )
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("routine")
            self.caller = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self._engine.get_function_address("caller"))


def _write_caller(routine: ir.Function) -> None:
    """It takes a row of a table: how many rows to run from here on, and then the routine's arguments."""
    function = ir.Function(routine.module, ir.FunctionType(ir.VoidType(), [INT64.as_pointer()]), "caller")
    code = ir.IRBuilder(function.append_basic_block())
    table, kinds = Value(code, function.args[0]), routine.ftype.args

    def call(row: Value, _: list[Value]) -> list[Value]:
        words = [table[row * (1 + len(kinds)) + (1 + place)].raw for place in range(len(kinds))]
        pairs = zip(words, kinds, strict=True)
        code.call(routine, [word if kind is INT64 else code.inttoptr(word, kind) for word, kind in pairs])
        return []

    loop(Value(code, INT64(0)), table[0], 1, [], call)
    code.ret_void()


class Calls:
    """Calls of a routine, laid out beforehand because converting their arguments would hold the GIL.

    An argument is an integer, a list with one for each call, or an array, which is passed by its address and kept
    alive. `(array, offsets)` stands for the addresses of those entries.
    """

    def __init__(self, routine: Routine, count: int, *arguments: Any) -> None:
        self._routine, self._arguments = routine, list(arguments)
        self._table = np.ones((count, 1 + len(arguments)), np.int64)
        for place, argument in enumerate(arguments):
            if isinstance(argument, tuple):
                argument = _address(argument[0]) + argument[0].itemsize * np.asarray(argument[1])
            elif isinstance(argument, np.ndarray):
                argument = _address(argument)
            self._table[:, 1 + place] = argument

    def tasks(self, runs: Sequence[slice] | None = None) -> list[Task]:
        """One for each run of calls, or by default for each call. They release the GIL."""
        tasks: list[Task] = []
        first, stride = _address(self._table), self._table.strides[0]
        for run in runs or [slice(row, row + 1) for row in range(len(self._table))]:
            if run.stop > run.start:
                self._table[run.start, 0] = run.stop - run.start
                tasks.append(partial(self._routine.caller, ctypes.c_void_p(first + stride * run.start)))
                vars(tasks[-1])["alive"] = self
        return tasks

    def replace(self, place: int, array: Array) -> None:
        self._arguments[place], self._table[:, 1 + place] = array, _address(array)


def _address(array: Array) -> int:
    if array.flags.writeable and array.flags.c_contiguous and array.size:  # several times quicker
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data
