"""How many pilot symbols does a slot need, with each estimator?"""

import fastpqnd as fp

estimators, counts = ["bussgang", "estimated", "joint"], [1, 2, 4, 8]
table = fp.sweep(
    antennas=64,
    users=4,
    subcarriers=128,
    modulation="16qam",
    snr_db=5,
    data_symbols=12,
    csi=[f"{name}:pilots={count}" for name in estimators for count in counts],
    detector="auto",
    max_frames=20,
)
names = table.csi.str.extract(r"(?P<estimator>\w+):pilots=(?P<pilots>\d+)")
bers = table.join(names).pivot_table("ber", index="pilots", columns="estimator")
print(bers.to_string(float_format="{:.2e}".format))
fp.plot(table, x="pilots").savefig("pilots.png", dpi=150)
