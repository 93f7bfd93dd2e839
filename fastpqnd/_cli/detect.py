"""The command `fastpqnd detect`. Heavy libraries load inside it, to keep `--help` quick."""

import contextlib
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from .._detectors import DETECTORS, Detector
from .._errors import InputError
from .._files.array_file import ArrayFile
from .._files.paths import check_writable, replacing
from .._link.adc import IDEAL, MOST_BITS, check_adc_bits
from .._link.channels import check_channel
from .._link.csi import ESTIMATORS
from .._link.guard_band import active_part
from .._link.modulation import BITS_PER_SYMBOL, check_modulation
from .._validation.components import parse_value
from .._validation.scalars import check_threads, decibels, positive
from .channel_files import PATH_FLAGS, centered_option, is_file, path_options
from .options import check_figure, flag_name, number_option, stacked, threads_option

if TYPE_CHECKING:
    from .._receiver.capture import Capture, SampleFiles

_MOST_MATLAB_BYTES = 2**31  # of one variable, before version 7.3
_MOST_DECIBELS = 200


def _array_options(name: str, text: str, axes: str, required: bool = True) -> Callable:
    """The three flags that find an array: its file, its axes and its variable."""
    flag = flag_name(name)
    options = [
        click.option(flag, metavar="FILE", required=required, help=text),
        click.option(f"{flag}-axes", metavar="NAMES", help=f"Its axes, in its own order: {axes}"),
        click.option(f"{flag}-variable", metavar="NAME", help="Its name, among several."),
    ]
    return stacked(options)


@click.command(short_help="Detect the symbols in captured samples.")
@_array_options(
    "received",
    "The converters' levels, without the cyclic prefix: ±1±1j, or odd integers with more bits.",
    "antenna, sample, with --pilots also symbol, and optionally frame.",
)
@_array_options(
    "channel",
    "The channel, in any scale: one for each frame, or one for all. With --pilots, name the "
    "delay profile to assume instead, such as uniform:taps=16.",
    "antenna, user, subcarrier or tap or path, and optionally frame.",
)
@centered_option
@path_options
@_array_options(
    "pilots",
    "What the users sent in the first symbols of each frame. The channel is then estimated.",
    "user, subcarrier, and optionally symbol.",
    required=False,
)
@click.option("--csi", metavar="NAME", help=f"{', '.join(ESTIMATORS.names)}.  [default: joint]")
@number_option("channel_power", None, "With --pilots, the channel's mean power.  [default: 1]")
@_array_options(
    "thresholds",
    "The complex thresholds, in the channel's units.  [default: zero]",
    "antenna, and optionally frame.  [default: antenna]",
    required=False,
)
@number_option("adc_bits", 1, f"The converters' resolution: 1 to {MOST_BITS}, or {IDEAL}.")
@_array_options(
    "adc_step",
    "The width of one level, in the channel's units, which 2 bits or more need: a file, or just "
    "a number.",
    "antenna, and optionally frame.  [default: antenna]",
    required=False,
)
@click.option("--modulation", metavar="NAME", required=True, help=f"{', '.join(BITS_PER_SYMBOL)}.")
@number_option("noise_var", None, "N0, the variance of a complex sample, in the channel's units.")
@number_option("snr_db", None, "Instead of N0: the channel's mean power over N0, in dB.")
@click.option(
    "--detector",
    metavar="NAME",
    help=f"{', '.join(DETECTORS.names)}.  [default: pqnd, or auto with --pilots]",
)
@number_option("active_subcarriers", None, "How many nearest DC carry symbols.  [default: all]")
@threads_option
@click.option("-o", "--output", metavar="FILE", required=True, help="The .npz or .mat to write.")
@click.option("--plot", metavar="FILE", help="Save the constellation as PNG, PDF, SVG or EPS.")
def detect(output: str, plot: str | None, **options: Any) -> int:
    """Detect the symbols in captured samples, from .npy, .npz, .mat or HDF5 files.

    The output holds `symbols` (frame, user, subcarrier), and `bits` and `llr` (frame, user, bit),
    without the frame axis if the samples have none. Subcarriers are in FFT order, DC first, even
    with --centered. Bits go symbol by symbol over the active subcarriers, labelled as in 3GPP
    TS 38.211. A positive llr means 0. With --pilots, an axis of symbols follows that of frames,
    and `channel` (frame, antenna, user, subcarrier) is the estimate.

    \b
    Example:
      fastpqnd detect --modulation 16qam --snr-db 15 --output symbols.mat \\
          --received r.mat --received-axes sample,antenna,frame \\
          --channel h.mat --channel-axes antenna,user,tap
    """
    modulation = check_modulation("modulation", options["modulation"])
    pilots, default = _optional_file("pilots", options), "auto" if options["pilots"] else "pqnd"
    detector = DETECTORS("detector", options["detector"] or default)
    threads = check_threads("threads", options["threads"])
    adc_bits = check_adc_bits("adc_bits", options["adc_bits"])
    if (options["noise_var"] is None) == (options["snr_db"] is None):
        raise click.UsageError("Give exactly one of --noise-var and --snr-db.")
    received, channel = _array_file("received", options), _array_file("channel", options)
    thresholds, steps = _optional_file("thresholds", options, "antenna"), _steps(options)
    files = received, pilots or channel, thresholds, steps
    inputs = [file.path for file in files if isinstance(file, ArrayFile)]
    inputs += [options["delays"]] if options["delays"] else []
    path = _check_output(output, inputs)
    figure = None if plot is None else _not_an_input("plot", check_figure("plot", plot), inputs)
    from .._receiver.capture import SampleFiles

    samples = SampleFiles(received, thresholds, adc_bits, steps)
    capture, power, run = (_read_slots if pilots else _read_frames)(samples, options)
    noise_var = _noise_var(options["noise_var"], options["snr_db"], power)
    snr_db = round(10 * math.log10(power / noise_var), 1) + 0.0
    if path.suffix.lower() == ".mat" and capture.largest_result(modulation) >= _MOST_MATLAB_BYTES:
        raise InputError("output", output, "a variable would pass MATLAB's 2 GiB; write a .npz")

    results = run(capture, noise_var, modulation, detector, threads)
    _save(results, path)
    if figure:
        _save_plot(capture, results["symbols"], modulation, detector, snr_db, figure)
    # What was understood, so that swapped axes, wrong units or forgotten thresholds show.
    sizes = zip(("frames", "antennas", "users", "subcarriers"), capture.shape, strict=True)
    click.echo(
        f"{' '.join(f'{name}={size}' for name, size in sizes)} channel_power={power:.3g} "
        f"threshold_power={np.mean(abs(capture.thresholds) ** 2.0):.3g} snr_db={snr_db:g}"
    )
    if adc_bits != 1:
        expected = power * capture.shape[2] * capture.active / capture.shape[3] + noise_var
        click.echo(
            f"adc_bits={adc_bits} sample_power={capture.sample_power():.3g} "
            f"expected_sample_power={expected:.3g}"
        )
    click.echo(f"saved {output}: {', '.join(f'{k} {v.shape}' for k, v in results.items())}")
    return 0


def _read_frames(samples: "SampleFiles", options: dict[str, Any]) -> tuple[Any, float, Callable]:
    """The capture, its channel's mean power, and the function that detects it."""
    from .._link.channels.load import ChannelSource
    from .._receiver.capture import detect_capture, read_capture

    _refuse(options, ("csi", "channel_power"), "give --pilots too, or drop it")
    layout = [options[name] for name in ("centered", *PATH_FLAGS)]
    source = ChannelSource(_array_file("channel", options), *layout)
    capture = read_capture(samples, source, options["active_subcarriers"])
    return capture, float(capture.powers.mean()), detect_capture


def _read_slots(samples: "SampleFiles", options: dict[str, Any]) -> tuple[Any, float, Callable]:
    from .._receiver.slot_capture import detect_slot_capture, read_slot_capture

    of_a_file = ("channel",) * is_file(options["channel"]) + ("channel_axes", "channel_variable")
    advice = "with --pilots the channel is estimated; give --channel only a profile, such as tdl-c"
    _refuse(options, (*of_a_file, *PATH_FLAGS), advice)
    given = options["channel_power"]
    power = 1.0 if given is None else positive(1e150)("channel_power", given)
    prior, csi = (check_channel("channel", options["channel"]), power), options["csi"] or "joint"
    layout = options["centered"], options["active_subcarriers"]
    capture = read_slot_capture(samples, _array_file("pilots", options), *layout)
    return capture, power, functools.partial(detect_slot_capture, prior=prior, csi=csi)


def _refuse(options: dict[str, Any], names: tuple[str, ...], advice: str) -> None:
    for name in names:
        if options[name] is not None:
            raise InputError(name, options[name], advice)


def _array_file(name: str, options: dict[str, Any]) -> ArrayFile:
    arguments = name, f"{name}_axes", f"{name}_variable"
    path, axes, variable = (options[argument] for argument in arguments)
    return ArrayFile(path, axes, variable, *arguments)


def _optional_file(name: str, options: dict[str, Any], axes: str | None = None) -> ArrayFile | None:
    if options[name] is not None:
        return _array_file(name, options | {f"{name}_axes": options[f"{name}_axes"] or axes})
    advice = f"give the file too, with {flag_name(name)}"
    _refuse(options, (f"{name}_axes", f"{name}_variable"), advice)
    return None


def _steps(options: dict[str, Any]) -> ArrayFile | float | None:
    number = parse_value(options["adc_step"] or "")
    if type(number) not in (int, float):
        return _optional_file("adc_step", options, "antenna")
    _optional_file("adc_step", options | {"adc_step": None})  # refuses a number's axes
    return positive(1e150)("adc_step", number)


def _noise_var(noise_var: Any, snr_db: Any, power: float) -> float:
    """N0 in the channel's units."""
    if snr_db is not None:
        return power * 10 ** (-decibels("snr_db", snr_db) / 10)
    noise_var = positive(1e300)("noise_var", noise_var)
    if abs(10 * (math.log10(power) - math.log10(noise_var))) > _MOST_DECIBELS:
        advice = f"over {_MOST_DECIBELS} dB from the channel's power, {power:.3g}; use its units"
        raise InputError("noise_var", noise_var, advice)
    return noise_var


def _check_output(output: str, inputs: list[str]) -> Path:
    path = check_writable("output", output)
    if path.suffix.lower() not in (".npz", ".mat"):
        raise InputError("output", output, "unknown format; end the name in .npz or .mat")
    return _not_an_input("output", path, inputs)


def _not_an_input(argument: str, path: Path, inputs: list[str]) -> Path:
    for each in inputs:
        with contextlib.suppress(OSError, RuntimeError):  # a missing input gets its own error
            if path.samefile(Path(each).expanduser()):
                raise InputError(argument, each, "it is also an input; choose another path")
    return path


def _save(results: dict[str, Any], path: Path) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **results)
        else:
            import scipy.io

            scipy.io.savemat(file, results)


def _save_plot(
    capture: "Capture",
    symbols: np.ndarray,
    modulation: str,
    detector: Detector,
    snr_db: float,
    path: Path,
) -> None:
    from .._plots.constellation import plot_constellation
    from .._plots.labels import describe
    from .._plots.save import save_figure, without_windows

    names = ["detector", "modulation", "antennas", "users", "subcarriers", "snr_db"]
    title = describe(names, (detector, modulation, *capture.shape[1:], snr_db))
    without_windows()
    save_figure(plot_constellation(active_part(symbols, capture.active), modulation, title), path)
