"""Is my detector better than `auto`? Replace `heavy_ball` with your own."""

import numpy as np

import fastpqnd as fp


def heavy_ball(received, response, noise_var, modulation, thresholds):
    """Climb the one-bit likelihood with momentum, from zero forcing."""
    x = previous = fp.detect(received, response, noise_var, modulation, thresholds, "zf")
    deviation = np.sqrt(max(noise_var, 0.05) / 2)  # assuming some noise keeps the steps stable
    step = 1.5 * deviation / len(received)
    for _ in range(15):
        expected = np.fft.ifft(np.einsum("nkv,kv->nv", response, x), norm="ortho")
        margins = (expected - thresholds[:, None]) / deviation
        scores = sum(
            unit * part(received) * fp.phi_psi(part(received) * part(margins))[0]
            for unit, part in ((1, np.real), (1j, np.imag))
        )
        slope = np.einsum("nkv,nv->kv", response.conj(), np.fft.fft(scores, norm="ortho"))
        x, previous = x + step * slope + 0.5 * (x - previous), x
    return x / np.sqrt(np.mean(abs(x) ** 2))


table = fp.sweep(
    antennas=64,
    users=4,
    modulation="16qam",
    snr_db=range(-5, 21, 5),
    detector=[heavy_ball, "auto", "pqnd", "zf"],  # all see the same frames
    max_frames=200,
)
print(table.pivot_table("ber", index="snr_db", columns="detector").to_string(float_format="%.1e"))
fp.plot(table).savefig("own_detector.png", dpi=150)
