"""From a slot's samples, pilots included, to its symbols."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._detectors import Detector
from .._detectors.custom import check_contender
from .._errors import InputError, suggests_keywords
from .._link.channels import Channel
from .._link.csi import ESTIMATORS
from .._link.modulation import check_modulation
from .._validation.arrays import as_numbers
from .._validation.scalars import flag
from .detection import Detection
from .given_slots import Slots, check_shapes, check_slots
from .slot_receiver import Detecting, SlotReceiver
from .user_detector import DetectorFailure


@suggests_keywords
def detect_slot(
    received: ArrayLike,
    pilots: ArrayLike,
    noise_var: float,
    modulation: str,
    thresholds: ArrayLike | None = None,
    detector: Detector | str | Callable = "auto",
    channel: Channel | str = "sds",
    csi: str = "joint",
    *,
    active_subcarriers: int | None = None,
    adc_bits: int | str = 1,
    adc_step: ArrayLike | None = None,
    soft: bool = False,
    threads: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the channel of one slot or a batch, and detect its data.

    The scales are those of `detect`: the channel has about unit mean power.

    Args:
        received: `(..., P + S, N, V)` complex time samples without the cyclic prefixes: those of
            the $P$ pilot symbols, and then those of $S$ symbols of data.
        pilots: `(P, K, V)` complex symbols that the users sent, in FFT order.
        noise_var: $N_0$.
        modulation: That of the data.
        thresholds: `(N,)` or `(..., N)` complex, the same for a whole slot, or None for zero.
        detector: A detector, or your own function, as in `sweep`.
        channel: The delay profile to assume. The default lasts only 8 samples, so give your own. If
            you know only that it lasts 16, use `"uniform:taps=16"`.
        csi: The estimator: `"bussgang"`, `"estimated"` or `"joint"`, with any parameters.
        active_subcarriers: As in `detect`.
        adc_bits: As in `detect`.
        adc_step: As in `detect`, and the same for a whole slot.
        soft: Return the bit ratios of `llr`, `(..., S, K, V_a·log2 M)`, in place of the symbols.
        threads: As in `detect`.

    Returns:
        The `(..., S, K, V)` soft symbols, and the last estimate of the `(..., N, K, V)` response.
            Both are in the precision of `received`.

    Examples:
        >>> import fastpqnd as fp
        >>> import numpy as np
        >>> link = fp.Link(antennas=64, users=4, modulation="16qam", snr_db=5, data_symbols=13,
        ...                csi="estimated:pilots=1")
        >>> frames = link.draw(2)
        >>> slots = np.concatenate([frames.received_pilots, frames.received], axis=1)
        >>> x, response = fp.detect_slot(slots, frames.pilots, frames.noise_var, "16qam",
        ...                              frames.thresholds, channel="sds")
        >>> print(x.shape, response.shape, f"{(fp.demodulate(x, 16) != frames.bits).mean():.3f}")
        (2, 13, 4, 256) (2, 64, 4, 256) 0.003
    """
    detector, soft = check_contender("detector", detector), flag("soft", soft)
    modulation = check_modulation("modulation", modulation)
    received, pilots = as_numbers("received", received), as_numbers("pilots", pilots)
    check_shapes(received, pilots, has_data=True)
    converters = thresholds, adc_bits, adc_step
    slots = check_slots(
        received, pilots, noise_var, converters, channel, active_subcarriers, threads
    )
    symbols, ratios, response = receive_slots(slots, modulation, detector, csi, soft)
    return ratios if soft else symbols, response


def receive_slots(
    slots: Slots, modulation: str, detector: Detector, csi: str, soft: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The symbols, their ratios if `soft`, and the response."""
    kind, heard = ESTIMATORS("csi", csi), slots.heard
    detector.check_size(slots.data.shape[2], slots.pilots.shape[1])
    detector.check_adc(heard.adc_bits)
    receiver = SlotReceiver(kind, *slots.estimator("csi", kind), heard, slots.active)
    slots.checked(receiver.estimate.response)
    try:
        batch, detected = receiver.receive(
            slots.data, Detecting(detector, modulation, heard.threads)
        )
    except DetectorFailure as failure:
        raise InputError("detector", str(detector), f"it {failure.args[0]}") from failure.__cause__
    if not np.isfinite(detected.estimates).all():
        advice = "it cannot tell the users apart on the estimated channel; use auto, or more pilots"
        raise InputError("detector", str(detector), advice)
    if soft:
        detection = Detection(batch, modulation, detector, heard.threads)
        detected = detected._replace(ratios=detection.allocate(0, False, ratios=True).ratios)
        detection.fill(detected, detection.layout(), detects=False)
    results = detected.estimates[:, :, 0], detected.ratios, receiver.estimate.response
    symbols, ratios, response = map(slots.checked, results)
    return symbols, ratios, response
