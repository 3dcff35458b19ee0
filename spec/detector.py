"""The beat detector's constants. docs/beats.md says how they work together.

Heights and evidence are logarithms, so that no rule depends on the gain. Times are ticks.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from haarbeat.spec.haar import HaarScales, samples_in
from haarbeat.spec.signals import TICKS_PER_SECOND

FACTOR_BITS = 12
ONE = 1 << FACTOR_BITS  # Factors, weights and likeness are fractions of this.
OCTAVE = 256  # Twice the height.
LARGEST = (1 << 15) - 1


class Shape(IntEnum):
    """How a beat compares with the usual beat: the `morphology` of a step."""

    UNKNOWN = 0
    USUAL = 1
    UNUSUAL = 2


def _ticks(milliseconds: int) -> int:
    return samples_in(milliseconds, TICKS_PER_SECOND)


# Peaks of the envelope.
HOLD_BLOCKS = 7  # A peak must stay the highest for this long.
LEAST_HEIGHT = 8  # Anything lower is the rounding of a flat line.
GAIN_HEIGHT, GAIN_BITS = 16, 15  # Shapes are scaled by this over their height.
VERTEX_BITS = 6  # A beat is timed to 1/64 of a sample.
OTHER_POLARITY = ONE * 2 // 3  # Keeps the beat time on one wave of a two-phase complex.
MOST_LEAN = ONE // 4  # The most that a wave gains or loses by coming before the next.
SHAPE_POINTS = 9

# Evidence that a peak is a beat.
REJECTED_OVER_TROUGH = OCTAVE * 5 // 4
CLEAN = OCTAVE * 21 // 4  # A margin of beats over the floor that counts as no noise at all.
MARGIN_SHARE = ONE * 13 // 32  # The threshold is this far down from the beats to the floor.
HIGHER_SHARE = ONE // 8  # Of the height above the beats. An artefact can have any height.
BIAS = OCTAVE * 5 // 16
LIKENESS_BONUS = OCTAVE * 11 // 8

# Evidence against a peak that comes too soon.
REFRACTORY = _ticks(190)
FORBIDDEN = 32 * OCTAVE
T_WAVE = _ticks(350)
T_WAVE_SLOPE = 6 * OCTAVE * ONE // TICKS_PER_SECOND
T_WAVE_HANDICAP = OCTAVE * 7 // 16  # For replacing the peak whose T wave it may be.
LATE_T_WAVE = _ticks(450)
LOWER_SHARE = ONE // 4
ON_TIME = ONE * 31 // 32
EARLY_COST = OCTAVE * 5 // 4  # For a whole interval. Noise adds half of its octaves.

# Learning. Every weight starts at ONE, and falls to its own value beat by beat.
SETTLING = ONE * 3 // 4
RELEARNING = ONE // 2
LEVEL_WEIGHT = ONE // 8
FLOOR_WEIGHT = ONE * 3 // 16
SLOW_WEIGHT = ONE // 32  # The template.
INTERVAL_WEIGHT = ONE // 64  # Slower, or false beats in noise would make room for more.
FIRST_INTERVAL = _ticks(750)
LONGEST_INTERVAL = _ticks(2000)
INVERSE_PART, INVERSE_BITS = 1024, 9  # This over the interval serves to divide by it,
INVERSE_SHIFT = 5  # once it is shifted into a factor.
INTERVAL_GROWTH = ONE * 3 // 2

# Silence.
OVERDUE = ONE * 13 // 8
DECAY_WEIGHT = ONE // 16
LEAST_MARGIN = OCTAVE * 5  # The level decays no nearer the floor: a pause stays empty.
REPORT_EVERY = _ticks(1000)
LATEST_WAIT = _ticks(1500)  # Keeps every time within 15 bits.

# Quality.
NOISE_MARGIN = OCTAVE * 9 // 4
UNUSUAL_MISMATCH = ONE // 8  # Above twice the usual mismatch.

# A gap of a few samples does no harm. A longer one ends in a step, which is not a beat.
BLIND_PER_BLOCK = 2
BLIND_FROM = 4
BLIND_MOST = BLIND_FROM + 10


@dataclass(frozen=True)
class DetectorSizes:
    """What depends on the sample rate.

    Attributes:
        block: Samples from one look at the envelope to the next: about 1/60 s.
        search: Samples before an envelope peak among which the beat lies.
        spacing: Samples between the points of a shape.
        shape_gain: Brings the sum of a shape's magnitudes to about ONE.
        fraction_bits: Of a beat's position, in samples.
        fraction_ticks: The factor that turns such a position into ticks.
        delay: Of the curvature, in ticks.
        lag: Ticks after which no beat can be found any more.
        fault_blocks: Blocks until the steps have passed a fault and its echo in the filters.
    """

    block: int
    search: int
    spacing: int
    shape_gain: int
    fraction_bits: int
    fraction_ticks: int
    delay: int
    lag: int
    fault_blocks: int

    @classmethod
    def at(cls, rate: int) -> Self:
        scales = HaarScales.at(rate)
        block, search = scales.smooth, scales.envelope
        fraction_bits = (TICKS_PER_SECOND // rate).bit_length() - 1
        lag = HOLD_BLOCKS * block + search + scales.curvature_delay_halves // 2 + 3
        return cls(
            block=block,
            search=search,
            spacing=samples_in(11, rate),
            shape_gain=min(4 * ONE * search >> scales.shifts[3], LARGEST),
            fraction_bits=fraction_bits,
            fraction_ticks=round((TICKS_PER_SECOND * ONE >> fraction_bits) / rate),
            delay=round(scales.curvature_delay_halves * TICKS_PER_SECOND / 2 / rate),
            lag=lag * TICKS_PER_SECOND // rate,
            fault_blocks=lag // block + 6,
        )

    @property
    def reach(self) -> int:
        """Samples from the middle of a shape to either end."""
        return SHAPE_POINTS // 2 * self.spacing

    @property
    def history(self) -> int:
        """Samples of curvature that the detector looks back on."""
        return (HOLD_BLOCKS + 1) * self.block + self.search + self.reach + 2
