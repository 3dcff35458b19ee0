"""Runs a Compressor against its model. Each codec's bench gives it signals and settings."""

import random
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, Timer
from numpy.typing import ArrayLike, NDArray

from haarbeat.golden_models.codecs import compressor as model
from haarbeat.hdl.codecs.compressor import Compressor
from haarbeat.hdl.parts.plumbing import broadcast
from haarbeat.hdl.streams import SAMPLE, WORD, settings_layout
from haarbeat.hdl.wavelet.s_transform import STransform
from haarbeat.sim import drivers
from haarbeat.spec import records
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.registers import defaults
from haarbeat.spec.registers.codecs import codec_registers
from haarbeat.spec.signals import Fault

# Samples, their faults, and registers to change before them.
Run = tuple[ArrayLike, Fault, Mapping[str, int]]


class Rig(wiring.Component):
    """A compressor, with the S transform that the chain would give it."""

    i: stream.Interface
    o: stream.Interface
    settings: Any
    idle: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._compressor = Compressor(config)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(WORD)),
                "settings": In(settings_layout(codec_registers(config))),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.compressor = compressor = self._compressor
        wiring.connect(m, compressor.o, wiring.flipped(self.o))
        m.d.comb += compressor.settings.eq(self.settings)
        readers: list[Any] = [compressor]
        if compressor.levels:
            m.submodules.transform = transform = STransform(compressor.levels + 1)
            wiring.connect(m, transform.o, compressor.pairs)
            readers.append(transform)
        broadcast(m, self.i, *(reader.i for reader in readers))
        m.d.comb += self.idle.eq(compressor.idle & readers[-1].idle)
        return m


def heartbeats(count: int, seed: int = 1) -> NDArray[np.int64]:
    """Spikes and humps on a drifting, noisy baseline."""
    n = np.arange(count)
    phase = n % 293
    waves = 4000 * np.exp(-(((phase - 60) / 4) ** 2)) + 900 * np.exp(-(((phase - 170) / 22) ** 2))
    noise = np.random.default_rng(seed).normal(0, 25, count)
    return (waves + 600 * np.sin(n / 400) - 800 + noise).astype(np.int64)


def extremes(count: int, seed: int = 1) -> NDArray[np.int64]:
    """Full-scale noise, square waves and steps, and stretches of silence."""
    chance = random.Random(seed)
    values: list[int] = []
    while len(values) < count:
        length, period = chance.randint(1, 90), 1 << chance.randrange(7)
        reach = 1 << chance.choice((0, 2, 7, 12, 15, 15))
        noise = [chance.randrange(-reach, reach) for _ in range(length)]
        square = [-32768 if n // period % 2 else 32767 for n in range(length)]
        values += chance.choice((noise, noise, square, noise[:1] * length))
    return np.array(values[:count])


class Harness:
    """Make one at the start of a test, and await `start`."""

    def __init__(self, dut: Any, config: BuildConfig, stall: float = 0) -> None:
        self._dut, self._config = dut, config
        self._registers = codec_registers(config)
        self.source = drivers.Source(dut, "i", SAMPLE, stall)
        self.sink = drivers.Sink(dut, "o", WORD, stall)

    async def start(self) -> "Harness":
        await drivers.start(self._dut, settings=0)
        return self

    async def check(self, codec: str, runs: Sequence[Run], final: bool = True) -> float:
        """From a reset on, the records must be the model's. Returns the cycles a sample."""
        dut, expected, count = self._dut, [], 0
        await drivers.reset(dut)
        self.sink.take()
        compressor = model.Compressor(self._config)
        settings = defaults(self._registers)
        settings["codec"] = self._config.codecs.index(codec) + 1 if codec else 0
        began = get_sim_time("ns")
        for values, faults, changes in runs:
            if changes or not count:
                await self._settle()
                settings |= changes
                dut.settings.value = drivers.pack(settings_layout(self._registers), settings)
            samples = np.asarray(values, np.int16)
            expected += compressor.push(samples, faults, settings)
            await self.source.send({"value": value, "faults": faults} for value in samples.tolist())
            count += len(samples)
        if final:
            expected += compressor.finish(settings)
            await self.source.send([{"final": 1, "value": 1234, "faults": 7}])
        await self._settle()
        cycles = (get_sim_time("ns") - began) / drivers.CLOCK_NS
        arrived = len(self.sink.items)
        await Timer(300 * drivers.CLOCK_NS, "ns")
        await RisingEdge(dut.clk)
        assert len(self.sink.items) == arrived, "it was idle with words still to come"

        wanted = [
            {"data": word, "last": int(n == len(words))}
            for words in map(records.encode, expected)
            for n, word in enumerate(words, 1)
        ]
        got = self.sink.take()
        for n, (word, right) in enumerate(zip(got, wanted, strict=False)):
            assert word == right, f"word {n} of {len(wanted)}"
        assert len(got) == len(wanted) if final else len(got) >= len(wanted)
        return cycles / max(count, 1)

    async def _settle(self) -> None:
        await drivers.until_high(self._dut, self._dut.idle)
        await ClockCycles(self._dut.clk, 1)
