"""Room for two blocks: one that is being filled, and one that is being encoded."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.codecs.payloads import trailer
from haarbeat.hdl.parts.memory import ram
from haarbeat.spec.codecs.blocks import TRAILER_FAULT_BITS, VALUE_BITS


def store_port(shape: Any, size: int) -> wiring.Signature:
    """`read_data` is valid in the cycle after `read`, and only then.

    `wanted` says that the filling waits for a cycle with neither `read` nor `write`.
    """
    return wiring.Signature(
        {
            "address": Out(range(size)),
            "read": Out(1),
            "write": Out(1),
            "write_data": Out(shape),
            "read_data": In(shape),
            "wanted": In(1),
        }
    )


class BlockStore(wiring.Component):
    """Each item of `i` stores a value, or closes a block whose last sample is `address`.

    Closing waits until the block before has been released. `busy` then rises, `port` reaches
    the block, and `trailer` and `last_index` describe it. One single-port RAM: SPRAM on iCE40.
    """

    i: stream.Interface
    port: Any
    busy: Signal
    release: Signal
    trailer: Signal
    last_index: Signal

    def __init__(self, shape: Any, size: int) -> None:
        self._shape, self._size = shape, size
        item = {"address": range(size), "value": shape, "faults": TRAILER_FAULT_BITS, "close": 1}
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(item))),
                "port": In(store_port(shape, size)),
                "busy": Out(1),
                "release": In(1),
                "trailer": Out(VALUE_BITS),
                "last_index": Out(range(size)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = ram(self._shape, 2 * self._size, style="huge")
        read, write = words.read_port(), words.write_port()

        item, port = self.i.payload, self.port
        half = Signal()  # That is being filled.
        faults, closed_faults = Signal(TRAILER_FAULT_BITS), Signal(TRAILER_FAULT_BITS)
        in_use = port.read | port.write
        stores = port.wanted & ~in_use
        address = Mux(in_use, Cat(port.address, ~half), Cat(item.address, half))
        m.d.comb += [
            port.wanted.eq(self.i.valid & ~item.close),
            self.i.ready.eq(Mux(item.close, ~self.busy, ~in_use)),
            read.addr.eq(address),
            read.en.eq(port.read & ~write.en),
            write.addr.eq(address),
            write.en.eq(port.write | stores),
            write.data.eq(Mux(port.write, port.write_data, item.value)),
            port.read_data.eq(read.data),
            self.trailer.eq(trailer(self.last_index, closed_faults)),
        ]
        with m.If(stores):
            m.d.sync += faults.eq(faults | item.faults)
        with m.If(self.release):
            m.d.sync += self.busy.eq(0)
        with m.If(self.i.valid & item.close & ~self.busy):
            m.d.sync += [self.busy.eq(1), half.eq(~half), self.last_index.eq(item.address)]
            m.d.sync += [closed_faults.eq(faults), faults.eq(0)]
        return m
