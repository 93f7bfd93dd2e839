"""How many more antennas make up for coarse converters, in sum rate?"""

import fastpqnd as fp

table = fp.sweep(
    antennas=[16, 32, 64, 128, 256, 512],
    users=8,
    modulation="64qam",
    snr_db=-5,
    adc_bits=[1, 2, 3, "ideal"],
    detector="lmmse",
    measure="rate",
    max_frames=30,  # a rate settles far sooner than a low BER
)
rates = table.pivot_table("sum_rate", index="antennas", columns="adc_bits", sort=False)
print("The sum rate in bit/s/Hz:", rates.round(1), sep="\n")
fp.plot(table, x="antennas", y="sum_rate").savefig("sum_rate.png", dpi=150)
