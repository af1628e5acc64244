"""Each receiver's signal to interference and noise ratio (SINR)."""

import numpy as np

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.evaluator.jit import kernel
from pfmap_deap.evaluator.network import GainsByReceiver, Radio


def sinr_db(radio: Radio, by_receiver: GainsByReceiver, genes: Genes) -> Floats:
    """By receiver and frequency: that of the strongest server, or -inf where none is heard."""
    emitted_mw = radio.power_mw[genes].reshape(-1, radio.frequencies).T.copy()
    ratio = np.empty((len(radio.weight), radio.frequencies))
    _write_ratios(radio, by_receiver, emitted_mw, ratio)
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(ratio))


@kernel
def _write_ratios(
    radio: Radio, by_receiver: GainsByReceiver, emitted_mw: Floats, ratio: Floats
) -> None:
    for t in range(len(ratio)):
        for f in range(radio.frequencies):
            # The server's signal is kept out of the sum, since subtracting it would lose digits.
            server_mw = 0.0
            others_mw = radio.noise_mw
            for i in range(by_receiver.first[t], by_receiver.first[t + 1]):
                b = by_receiver.transmitter[i]
                signal_mw = by_receiver.gain[i] * emitted_mw[f, b]
                if radio.serves[b] and signal_mw > server_mw:
                    others_mw += server_mw
                    server_mw = signal_mw
                else:
                    others_mw += signal_mw
            ratio[t, f] = server_mw / others_mw
