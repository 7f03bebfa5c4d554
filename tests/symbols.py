"""Request symbols with known codes, for the tests of the detectors."""

import numpy as np

from wimaxbr.evaluate.sweep.tally import Tally
from wimaxbr.phy import br_codes
from wimaxbr.sim.channels.paper_model import paper_gains, receive_symbol

CODES = br_codes(perm_base=9)


def paper_symbols(count, users, sigma_e, sigma_noise, phase, codes=CODES):
    rng = np.random.default_rng(users)
    return [
        receive_symbol(rng, codes, paper_gains(rng, users, len(codes), sigma_e), sigma_noise, phase)
        for _ in range(count)
    ]


def score(detector, symbols):
    return Tally.of([(detector(y), sent) for y, sent in symbols])
