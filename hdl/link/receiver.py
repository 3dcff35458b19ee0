"""Bytes in, checked commands out."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.link.crc import crc_step
from haarbeat.hdl.parts.memory import ram
from haarbeat.hdl.streams import WORD
from haarbeat.spec import packets
from haarbeat.spec.commands import CARRIES_INPUT

_BUFFER_WORDS = packets.MAX_COMMAND_WORDS + (packets.HEADER_BYTES + packets.CRC_BYTES) // 2


class PacketReceiver(wiring.Component):
    """Stores a packet, and offers its command only once its length and CRC have proved right.

    From a sound packet's closing flag until a pulse on `answered`, it is `busy`, and any packet
    with a byte in that time is ignored. `sequence` is the number of the last packet accepted.
    If the next has the same number and carries input, only its first word is offered, so the
    core replies as before and takes no input twice. A flag always puts it back in step.

    Takes every byte within 2 cycles, and offers a word every 2. One block RAM.
    """

    i: stream.Interface
    o: stream.Interface
    answered: Signal
    sequence: Signal
    busy: Signal

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(8)),
                "o": Out(stream.Signature(WORD)),
                "answered": In(1),
                "sequence": Out(8),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.buffer = buffer = ram(16, _BUFFER_WORDS)
        write, read = buffer.write_port(granularity=8), buffer.read_port()

        newest = Signal(len(write.addr) + 2, init=-1 % (4 * _BUFFER_WORDS))  # A byte's index.
        crc = Signal(16, init=packets.CRC_INITIAL)
        escaped = Signal()
        storing = Signal()
        has_command = Signal()  # The packet is longer than a header and a CRC.
        spoilt = Signal()  # It is too long, or a part of it came while the buffer was in use.
        rewind = Signal()

        raw = self.i.payload
        byte = raw ^ Mux(escaped, packets.ESCAPE_XOR, 0)
        m.d.comb += [write.addr.eq(newest[1:]), write.data.eq(Cat(byte, byte))]

        with m.If(storing):
            m.d.comb += self.i.ready.eq(1)
            m.d.comb += write.en.eq(Mux(self.busy, 0, Cat(~newest[0], newest[0])))
            m.d.sync += [storing.eq(0), escaped.eq(0), crc.eq(crc_step(crc, byte))]
            m.d.sync += has_command.eq(has_command | newest[2])
            m.d.sync += spoilt.eq(spoilt | newest[-1])
        with m.Elif(self.i.valid):
            with m.Switch(raw):
                with m.Case(packets.FILL):
                    m.d.comb += self.i.ready.eq(1)
                with m.Case(packets.ESCAPE):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += escaped.eq(1)
                with m.Case(packets.FLAG):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += [escaped.eq(0), spoilt.eq(0), has_command.eq(0), crc.eq(crc.init)]
                    with m.If(has_command & newest[0] & ~spoilt & ~escaped & (crc == 0)):
                        m.d.sync += self.busy.eq(1)
                    with m.Elif(~self.busy):
                        m.d.sync += newest.eq(newest.init)
                with m.Default():
                    m.d.sync += storing.eq(1)
                    with m.If(self.busy):
                        m.d.sync += spoilt.eq(1)
                    with m.Else():
                        m.d.sync += newest.eq(newest + 1)

        with m.If(rewind):
            m.d.sync += [self.busy.eq(0), newest.eq(newest.init)]

        self._deliver(m, read, crc_address=write.addr, rewind=rewind)
        return m

    def _deliver(self, m: Module, read: memory.ReadPort, crc_address: Any, rewind: Signal) -> None:
        address = Signal.like(read.addr)  # One ahead of the word that is on offer.
        fetch = Signal()
        repeated = Signal()
        m.d.comb += [read.addr.eq(address), read.en.eq(fetch & self.busy)]
        with m.If(rewind):
            m.d.sync += address.eq(0)
        with m.Elif(read.en):
            m.d.sync += address.eq(address + 1)

        at_end = Signal()
        cut_short = repeated & (read.data & CARRIES_INPUT).any()
        m.d.comb += at_end.eq(address == crc_address)
        m.d.comb += [self.o.payload.data.eq(read.data), self.o.payload.last.eq(at_end | cut_short)]

        with m.FSM():
            with m.State("RECEIVE"):
                m.d.comb += fetch.eq(1)
                with m.If(self.busy):
                    m.next = "HEADER"
            with m.State("HEADER"):
                m.d.comb += fetch.eq(1)
                m.d.sync += repeated.eq(read.data[:8] == self.sequence)
                m.d.sync += self.sequence.eq(read.data[:8])
                m.next = "OFFER"
            with m.State("FETCH"):
                m.d.comb += fetch.eq(1)
                m.d.sync += repeated.eq(0)
                m.next = "OFFER"
            with m.State("OFFER"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & self.o.payload.last):
                    m.next = "AWAIT_REPLY"
                with m.Elif(self.o.ready):
                    m.next = "FETCH"
            with m.State("AWAIT_REPLY"):
                with m.If(self.answered):
                    m.d.comb += rewind.eq(1)
                    m.next = "RECEIVE"
