"""Hypotheses on the long run of US and Danish data, with their likelihood ratios.

tests/references/long_run.py recomputes every value with no code of smconon's. gretl 2022c confirms
each, once β is fixed at the estimate where its own search stops short; urca 1.3-3 confirms the
closed forms.
"""

from functools import cache

import numpy as np
import statsmodels.api as sm

from smconon import CommonCycleVECM

US = 100 * np.log(sm.datasets.macrodata.load().data[["realgdp", "realcons", "realinv"]])
DK = sm.datasets.danish_data.load().data[["lrm", "lry", "ibo", "ide"]]
DANISH = {"deterministic": "ci", "seasons": 4}
LONG = {"deterministic": "coli", "k_ar_diff": 3}
MODELS = {
    "U1": (US, {"coint_rank": 1}),
    "U2": (US, {"coint_rank": 2}),
    "U3": (US, {"coint_rank": 2, **LONG}),
    "U4": (US, {"coint_rank": 1, **LONG}),
    "D1": (DK, {"coint_rank": 1, **DANISH}),
    "D2": (DK, {"coint_rank": 2, **DANISH}),
    "D3": (DK, {"coint_rank": 2}),
    "PD": (DK, {"coint_rank": 1, "conditioning": ["ibo", "ide"], **DANISH}),
    "PU": (US, {"coint_rank": 1, "conditioning": "realcons", **LONG}),
}


def build(name, **options):
    data, own = MODELS[name]
    return CommonCycleVECM(data, **own | options)


@cache
def plain(name):
    return build(name).fit(0, inference="asymptotic")


RATIOS = ["realcons - realgdp", "realinv - realgdp"]
MONEY, SPREAD, DEMAND = "lrm - lry", "ibo - ide", "lrm - lry + a*ibo - a*ide"
G1, G4 = ["realcons - a*realgdp", RATIOS[1]], ["lrm - lry + a*ibo", SPREAD]
ZEROS = np.where([[1, 1], [1, 0], [0, 1], [0, 1]], np.nan, 0)

# The model, beta, alpha, the weakly exogenous series, the statistic and its degrees of freedom.
CASES = {
    "A1": ("U1", RATIOS, None, None, 0.90861034, 1),
    "A2": ("U2", RATIOS, None, None, 6.38455688, 2),
    "A3": ("U3", RATIOS, None, None, 4.52251692, 2),
    "A4": ("U3", ["realgdp", "realcons", "realinv + 0*trend"], None, None, 3.18734557, 2),
    "A5": ("D1", [MONEY, "ibo", "ide"], None, None, 0.04317093, 1),
    "A6": ("D1", [MONEY, SPREAD], None, None, 0.92879067, 2),
    "A7": ("D2", [MONEY, "ibo", "ide"], None, None, 0.39082467, 2),
    "A8": ("D1", ["lrm", "lry", "ibo"], None, None, 9.22295527, 1),
    "B1": ("U2", ["realcons - realgdp"], None, None, 5.84213812, 1),
    "B2": ("U2", ["realinv - realgdp"], None, None, 4.70832686, 1),
    "B3": ("U3", ["realinv - realgdp + 0*trend"], None, None, 5.78663670, 2),
    "B4": ("D3", [SPREAD], None, None, 8.58431031, 2),
    "B5": ("D2", ["ibo - ide + 0*const"], None, None, 8.08167978, 3),
    "W1": ("U1", None, None, ["realcons"], 0.11583877, 1),
    "W2": ("U2", None, None, ["realgdp"], 6.75712976, 2),
    "W3": ("U2", None, None, ["realcons"], 1.19100257, 2),
    "W4": ("U2", None, None, ["realinv"], 12.64168396, 2),
    "W10": ("U3", None, None, ["realcons"], 2.69235355, 2),
    "W11": ("U4", None, None, ["realcons"], 0.03687829, 1),
    "W5": ("D1", None, None, ["ibo", "ide"], 2.65031627, 2),
    "W6": ("D1", None, None, ["lry", "ibo", "ide"], 6.66043582, 3),
    "W7": ("D2", None, None, ["ibo"], 1.25715598, 2),
    "W8": ("D1", None, ["lrm", "lry", "ibo + ide"], None, 0.05667437, 1),
    "W9": ("U2", None, ["realinv"], None, 0.94230442, 1),
    "J9": ("U1", RATIOS, None, ["realcons"], 0.91465572, 2),
    "J3": ("U2", RATIOS, None, ["realcons"], 9.67138037, 4),
    "J1": ("D1", [MONEY, SPREAD], None, ["ibo", "ide"], 6.74344890, 4),
    "J2": ("D1", [DEMAND], None, ["lry", "ibo", "ide"], 12.17426960, 5),
    "J7": ("D2", [MONEY, "ibo", "ide"], None, ["ibo"], 1.73646980, 4),
    "C1": ("D2", [SPREAD], None, None, 7.88615445, 2),
    "C2": ("U3", ["realcons - realgdp"], None, None, 3.46832158, 1),
    "C3": ("D2", [DEMAND], None, None, 0.00954281, 1),
    "C4": ("D3", [DEMAND], None, None, 0.14944471, 1),
    "G1": ("U2", G1, None, None, 4.70832686, 1),
    "G2": ("U2", ["realcons - a*realgdp", "realinv - a*realgdp"], None, None, 4.05437644, 1),
    "G4": ("D2", G4, None, None, 7.93439069, 3),
    "G5": ("D2", [DEMAND, "ibo - b*ide"], None, None, 0.39082467, 2),
    "G6": ("D2", ["lrm - lry + a*ibo + b*ide", SPREAD], None, None, 7.93439069, 3),
    "G7": ("D1", [DEMAND], None, None, 0.92879067, 2),
    "G8": (
        "U3",
        ["realcons - realgdp + a*trend", "realinv - b*realgdp"],
        None,
        None,
        3.96555136,
        2,
    ),
    "G9": ("D3", [DEMAND, "lry + b*ibo"], None, None, 4.42140511, 2),
    "J4": ("U2", G1, None, ["realcons"], 8.41917367, 3),
    "J5": ("D2", G4, None, ["ibo"], 10.10456267, 5),
    "J6": ("D2", G4, ZEROS, None, 12.66248472, 6),
    "P1": ("PD", [MONEY, SPREAD], None, None, 4.09313263, 2),
    "P2": ("PD", [DEMAND], None, None, 4.09313263, 2),
    "P3": ("PU", RATIOS, None, None, 0.94076781, 1),
}
