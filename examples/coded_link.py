"""How many users can 64 one-bit antennas serve with 5G's LDPC code, at a BLER of 10%?"""

import fastpqnd as fp

answers = fp.required_snr(
    target_bler=0.1,
    tolerance_db=0.3,
    antennas=64,
    users=[2, 4, 8, 12, 16],
    modulation="16qam",
    code=["ldpc:rate=0.5", "ldpc:rate=0.75"],
    detector="auto",
)
print(answers[["users", "code", "outcome", "snr_db"]].round(1).to_string(index=False))
fp.plot(answers).savefig("coded_link.png", dpi=150)
