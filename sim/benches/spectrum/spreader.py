"""The spreader, at every phase of both kernels."""

from collections.abc import Iterator
from typing import Any

import cocotb
import numpy as np

from haarbeat.golden_models.spectrum.spreader import Bursts, spread
from haarbeat.hdl.spectrum import payloads
from haarbeat.hdl.spectrum.spreader import Spreader
from haarbeat.sim.bench import current
from haarbeat.sim.drivers import Sink, Source, start
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.mesh import Mesh
from haarbeat.spec.tables import Kernel

VARIANTS = {"default": BuildConfig(), "half": BuildConfig(transform="half")}
design = Spreader


def pairs(bursts: Bursts, row: int, lane: int, mesh: Mesh) -> Iterator[dict[str, int]]:
    """One burst, as the stream carries it."""
    for step in range(bursts.pairs[row]):
        even, odd = bursts.weights[row, step]
        index = (bursts.first_pair[row] + step) % (mesh.points // 2)
        last = int(step == bursts.pairs[row] - 1)
        yield {"index": index, "even": even, "odd": odd, "lane": lane, "last": last}


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def bursts_equal_the_model(dut: Any) -> None:
    mesh = Mesh(current(VARIANTS))
    source = Source(dut, "i", mesh.time_bits, stall=0.3)
    sink = Sink(dut, "o", payloads.pair(mesh), stall=0.3)
    await start(dut, kernel=0)
    times = np.array([*range(0, 256 * 63, 63), (mesh.config.max_window_s << 7) - 1])
    for kernel, weightless in ((Kernel.SMOOTH, 0), (Kernel.SMOOTH, 1), (Kernel.LAGRANGE, 0)):
        dut.kernel.value, dut.weightless.value = int(kernel), weightless
        lanes = spread(times, kernel, mesh)
        expected = [
            pair
            for row in range(len(times))
            for lane in (1, 0)[weightless:]
            for pair in pairs(lanes[lane], row, lane, mesh)
        ]
        await source.send(times)
        await sink.until(len(expected))
        assert sink.take() == expected
