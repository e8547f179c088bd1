"""The planar paper of Oliveri, Manica and Massa, and the linear paper's balancing, recomputed.

The planar paper (Trento report DISI-11-172) draws its levels and prints none, and it defines no
main lobe. So its printed figures are parameters, sizes and one shift. Our levels use the envelope
rule, whose planar form is this project's own. The two exponents are from the text of Oliveri and
Massa (IET Radar, Sonar and Navigation 4(5), 2010), who found them by trial.
"""

import numpy as np

import jaxarray
from benchmarks.tools import table
from jaxarray._sets.decimations import decimate, inequivalent_decimations

PRINTED_MEMBERS = [0, 4, 5, 10, 12, 14, 15, 16, 17, 19, 22, 23, 25]
# Each set's printed fill K / N and η = t / (N - 1). For N = 26 and 7×7 they follow from its tuple.
PRINTED = {
    "60,30,14,15": "0.5, 0.25",
    "88,44,21,22": "0.5, 0.25",
    "108,54,26,27": "0.5, 0.25",
    "7x7": "0.5, 0.5",
    "17x17": "0.5, 0.5",
    "29x29": "0.5, 0.5",
}
PRINTED_EXPONENTS = {"106,52,25,78": 0.25, "109,27,6,54": 300}


def pair(first, second):
    """Two levels, the primary's first."""
    return f"{first:.2f} / {second:.2f}"


def design(name, printed, result):
    """A set's best compromise, and how alike its subarrays are over all shifts."""
    slots, best, levels = result.set, result.best, result.psl_db
    return [
        name,
        printed,
        f"{slots.k / slots.n:.3f}, {slots.t / (slots.n - 1):.3f}",
        best.shift,
        pair(best.primary.psl_db, best.complement.psl_db),
        pair(best.primary.first_null_psl_db, best.complement.first_null_psl_db),
        f"{np.median(abs(levels.primary - levels.complement)):.2f}",
    ]


def figures(line, sweeps):
    """The numbers that the planar paper's text prints."""
    levels, small = sweeps["88,44,21,22"].psl_db, sweeps["7x7"].set
    power = 10 ** (levels.primary / 10) + 10 ** (levels.complement / 10)
    rank = 1 + np.sum(power < power[23])
    samples = [abs(np.fft.fft2(mask)).ravel() ** 2 for mask in (small.mask, ~small.mask)]
    ratio = samples[1][1:].sum() / samples[0][1:].sum()
    return [
        ["Parameters of the printed set", "(26, 13, 6, 19)", line.set.parameters, ""],
        ["Parameters of 7×7", "(49, 25, 12, 24)", small.parameters, ""],
        [
            "N = 88, a shift that is a good compromise",
            23,
            sweeps["88,44,21,22"].best.shift,
            f"our shift 23 gives {pair(levels.primary[23], levels.complement[23])} dB and ranks "
            f"{rank} of 88. The paper prints no members, so its shift 0 need not be ours",
        ],
        [
            "7×7, ratio of the subarrays' pattern samples (equation 9)",
            f"N/K - 1 = {small.n / small.k - 1:.3f}",
            f"{ratio:.3f}",
            "the samples off the beam are equal for any mask. Relative to each beam the ratio is "
            f"(K / (N - K))² = {ratio * samples[0][0] / samples[1][0]:.3f}",
        ],
    ]


def balancing(name, printed, quick):
    """Our exponent, the levels at the printed one, and the exponents of the set's decimations."""
    found = jaxarray.balance(name)
    best = jaxarray.sweep(name, element=f"cos:{printed}", element_on="primary").best
    given = found.sweep.set
    factors = inequivalent_decimations(given)[: 2 if quick else None]
    others = [jaxarray.balance(decimate(given, factor)) for factor in factors]
    exponents = [other.exponent for other in others if other.element_on == "primary"]
    return [
        f"({name})",
        printed,
        pair(best.primary.psl_db, best.complement.psl_db),
        f"{found.exponent:.3g}",
        pair(found.sweep.best.primary.psl_db, found.sweep.best.complement.psl_db),
        f"{min(exponents):.3g} to {max(exponents):.3g} ({len(exponents)} of {len(others)})",
    ]


def run(quick: bool) -> str:
    """Three tables."""
    line = jaxarray.sweep(jaxarray.SlotSet((26,), PRINTED_MEMBERS))
    sweeps = {name: jaxarray.sweep(name) for name in list(PRINTED)[: 4 if quick else None]}
    designs = [design("the printed 26", "0.5, 0.76", line)]
    designs += [design(name, PRINTED[name], result) for name, result in sweeps.items()]
    header = ["Set", "Printed fill, η", "Ours", "Best shift", "PSL (dB)", "First-null (dB)"]
    balanced = ["Set", "Printed M", "PSL with it (dB)", "Our M", "PSL with it (dB)"]
    return "\n\n".join(
        [
            table(["Figure", "Printed", "Ours", "Why they differ"], figures(line, sweeps)),
            "The paper finds that levels fall with size and that the two subarrays are alike. "
            "Each pair is primary / complement at the best shift, and the gap is the median over "
            "all shifts. The first-null level, which counts the near-in lobes, does not fall.",
            table([*header, "Gap (dB)"], designs),
            "The printed exponents bring the levels roughly together, and ours to 0.01 dB. The "
            "exponent also depends on which set has those parameters, which the paper does not "
            "print: the last column is its range over the inequivalent decimations whose primary "
            "is the higher.",
            table(
                [*balanced, "M over decimations"],
                [balancing(name, printed, quick) for name, printed in PRINTED_EXPONENTS.items()],
            ),
        ]
    )
