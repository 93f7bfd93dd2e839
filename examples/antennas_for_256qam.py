"""How many antennas does 256-QAM need with one-bit converters, and at what SNR?"""

import fastpqnd as fp

answers = fp.required_snr(
    target_ber=1e-3,
    tolerance_db=1,
    antennas=[128, 256, 512, 1024],
    users=2,
    modulation="256qam",
    quantizer=["ztq", "prq"],  # zero thresholds, and pseudo-random ones
)
print(answers[["antennas", "quantizer", "outcome", "snr_db", "lowest_rate"]].to_string(index=False))
fp.plot(answers).savefig("antennas_for_256qam.png", dpi=150)
