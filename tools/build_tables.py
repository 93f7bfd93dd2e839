"""Rewrite the manual's tables from the files in results/: `make tables`.

In a page, the line `<!-- table: NAME -->` and a blank one stand above the table that `TABLES[NAME]`
makes of results/NAME.csv. To add a table, write its function here and that line in the page.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
_MARKED_TABLE = re.compile(r"^<!-- table: (\S+) -->\n(?:\n(?:\|.*\n)+)?", re.MULTILINE)
# Each takes the file's rows, and returns the table's columns of text by their headings.
TABLES = {}


def table(function):
    TABLES[function.__name__] = function
    return function


def figures(values, unit=""):
    """Two significant digits, or all of those before the point."""
    return [
        f"{value:.{max(0, 1 - int(np.floor(np.log10(value))))}f}{unit}" if value > 0 else ""
        for value in values
    ]


def shapes(rows):
    return rows["shape"].str.replace("x", " × ")


@table
def curve_speed(rows):
    return {
        "Work": rows.work,
        "Shape": shapes(rows),
        "Channel": rows.channel.map("`{}`".format),
        "Time": figures(rows.symbol_ms, " ms"),
        "Gain from sharing": figures(rows.times_before),
        "Times as fast as JAX": figures(rows.times_jax),
        "Times the floor": figures(rows.times_floor),
    }


@table
def sweep_speed(rows):
    in_blocks = rows.block_length < rows["shape"].str.split("x").str[-1].astype(int)
    return {
        "Shape": shapes(rows),
        "Channel": rows.channel.map("`{}`".format),
        "Block length": np.where(in_blocks, rows.block_length.astype(str), "on the response"),
        "Time": figures(rows.sweep_ms, " ms"),
        "Times as fast as on the response": np.where(in_blocks, figures(rows.times_dense), ""),
        "Times as fast as JAX": figures(rows.times_jax),
    }


@table
def speed(rows):
    return {
        "Shape": shapes(rows),
        "float32": figures(rows.float32_ms, " ms"),
        "From the taps": figures(rows.taps_ms, " ms"),
        "float64": figures(rows.float64_ms, " ms"),
        "Times as fast as JAX": figures(rows.times_jax),
        "Times as fast as NumPy": figures(rows.times_numpy),
    }


@table
def stages(rows):
    def shares(milliseconds):
        return [f"{share:.0%}" if share else "" for share in milliseconds / rows.detect_ms]

    return {
        "Shape": shapes(rows),
        "Given": rows.given,
        "Validation": shares(rows.validation_ms),
        "Packing the taps": shares(rows.packing_ms),
        "Products": shares(rows.products_ms),
        "Transforms": shares(rows.transforms_ms),
        "φ/ψ": shares(rows.phi_psi_ms),
        "Times the floor": figures(rows.times_floor),
    }


@table
def complexity_exponents(rows):
    def pairs(detector, second):
        own = rows[rows.detector == detector]
        return [f"{a:.2f} ({b:.2f})" for a, b in zip(own.exponent, own[second], strict=True)]

    return {
        "Varied": rows.varied.unique(),
        "`pqnd` on the response (the fit's)": pairs("pqnd", "model_exponent"),
        "On the taps (the fit's)": pairs("taps", "model_exponent"),
        "`newton` (at the end of its range)": pairs("newton", "last_exponent"),
    }


@table
def adc(rows):
    def snr_for_a_thousandth(curve):
        """Between the first point that meets it and the one before, on a log scale of the BER."""
        if not len(met := np.flatnonzero(curve.ber <= 1e-3)):
            return f"over {curve.snr_db.max():g} dB"
        pair = curve.iloc[[met[0], met[0] - 1]]
        return f"{np.interp(-3, np.log10(pair.ber), pair.snr_db):.1f} dB"

    columns = {"ADC bits": rows.adc_bits.unique()}
    for detector, own in rows.groupby("detector", sort=False):
        curves = own.groupby("adc_bits", sort=False)
        columns[f"`{detector}`"] = [snr_for_a_thousandth(curve) for _, curve in curves]
    return columns


def _marked_table(name):
    columns = TABLES[name](pd.read_csv(ROOT / "results" / f"{name}.csv"))
    rows = [columns, *zip(*columns.values(), strict=True)]
    heading, *lines = (f"| {' | '.join(row)} |\n" for row in rows)
    return f"<!-- table: {name} -->\n\n{heading}{'|---' * len(columns)}|\n{''.join(lines)}"


def rebuilt(text):
    return _MARKED_TABLE.sub(lambda match: _marked_table(match[1]), text)


def pages():
    return {path: path.read_text("utf-8") for path in ROOT.glob("docs/**/*.md")}


if __name__ == "__main__":
    for path, text in pages().items():
        if (new := rebuilt(text)) != text:
            path.write_text(new, "utf-8")
            print(f"rewrote {path.relative_to(ROOT)}")
