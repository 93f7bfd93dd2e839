"""What does a narrow angular spread cost as the array grows?"""

import fastpqnd as fp

table = fp.sweep(
    antennas=[16, 32, 64, 128, 256, 512],
    users=8,
    subcarriers=64,
    modulation="16qam",
    snr_db=-5,
    angular_spread_deg=[None, 10, 1],  # None is independent fading
    detector="auto",
    measure="rate",
    max_frames=100,
    target_errors=None,
)
spreads = table.angular_spread_deg.astype(str).str.lower()
rates = table.pivot_table("sum_rate", index="antennas", columns=spreads, sort=False)
print("The sum rate in bit/s/Hz:", rates.round(1), sep="\n")
fp.plot(table, x="antennas", y="sum_rate").savefig("narrow_spread.png", dpi=150)
