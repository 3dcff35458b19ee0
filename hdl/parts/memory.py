"""RAMs and ROMs, in the forms that map to block RAM with no logic around them."""

from collections.abc import Iterable, Sequence
from typing import Any

from amaranth import Module, Signal, Value, signed
from amaranth.lib.memory import Memory

_WORD = signed(16)


def ram(shape: Any, depth: int, init: Sequence[int] = (), style: str | None = None) -> Any:
    """One that is never read where it is being written. The style "huge" is an iCE40's SPRAM."""
    attrs: dict[str, Any] = {"no_rw_check": 1, **({"ram_style": style} if style else {})}
    return Memory(shape=shape, depth=depth, init=init, attrs=attrs)


def rom(
    m: Module,
    name: str,
    words: Iterable[Any],
    address: Value,
    enable: Value,
    shape: Any = _WORD,
) -> Signal:
    """The word at `address`, one cycle after `enable`."""
    init = [int(word) for word in words]
    memory: Any = Memory(shape=shape, depth=len(init), init=init, attrs={"rom_style": "block"})
    m.submodules[name] = memory
    port = memory.read_port()
    m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
    return port.data
