"""What does a second ADC bit buy, and a third?"""

import fastpqnd as fp

answers = fp.required_snr(
    target_ber=1e-3,
    tolerance_db=0.3,
    antennas=128,
    users=4,
    modulation=["qpsk", "16qam", "64qam"],
    adc_bits=[1, 2, 3, 4, "ideal"],
    detector="auto",
)
snrs = answers.pivot_table("snr_db", index="modulation", columns="adc_bits", sort=False)
print("The SNR in dB for a BER of 1e-3:", snrs.round(1), sep="\n")
fp.plot(answers, x="adc_bits").savefig("second_bit.png", dpi=150)
