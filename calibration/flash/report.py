"""The report of a flash measurement."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from calibration.flash.curves import Curve
from calibration.flash.fit import Flash, NoValue, fit_flash
from calibration.qualification.report import BLUE, GREY, Report, origin_of, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# One standard deviation: covers what the fit differs from an independent solver by.
_FLASH_ERROR = 0.001  # of the diffusivity
WANTED = 0.02
_METHOD = [
    "The solution of the heat equation for an opaque, evenly lit plate is fitted to the back face by least squares. "
    "Both faces lose heat alike, and the flash has even power for its stated length.",
    "Fitted: the diffusivity, the Biot number hL/k, the rise's height, an offset and an even drift.",
    "The uncertainty adds three parts in quadrature: the fit's, raised where neighbouring residuals are correlated; "
    "twice the thickness's share, since the diffusivity goes with its square; and 0.1 % for the numerics.",
    "Not in the uncertainty: the clock, the flash's stated time and length, loss at the sample's edge, coatings, "
    "and a detector that is not linear in temperature.",
    "Parker's value is 0.1388 L²/t½, with no correction for heat loss or pulse length. It is given for comparison.",
]


def flash_report(curve: Curve, thickness_mm: float, sigma_mm: float, pulse_s: float, flash_at_s: float) -> Report:
    origin = origin_of([curve.simulated], "A temperature curve, as supplied.")
    report = Report("diffusivity", "Thermal diffusivity from a flash", curve.simulated, origin, method=_METHOD)
    report.criterion = f"an expanded uncertainty (k = 2) of {percent(WANTED)} at most"
    report.facts = [
        ("Curve", curve.source),
        ("Thickness", f"{thickness_mm:g} mm, with a standard uncertainty of {sigma_mm:g} mm"),
        ("Flash", f"at {flash_at_s:g} s, {pulse_s:g} s long"),
    ]
    report.values = {"diffusivity_mm2_s": None, "reason": None, "thickness_mm": thickness_mm, "pulse_s": pulse_s}
    try:
        flash = fit_flash(curve.times_s - flash_at_s, curve.values, thickness_mm, pulse_s)
    except NoValue as refusal:
        report.headline, report.problems = f"refused, no value ({refusal.reason})", [str(refusal)]
        report.values["reason"] = refusal.reason
        report.figures = [(partial(_draw_refused, curve, flash_at_s), "The curve that was refused.")]
        return report

    alpha, parker = flash.diffusivity_mm2_s, flash.parker_mm2_s
    shares = {"fit": flash.fit_share, "thickness": 2 * sigma_mm / thickness_mm, "numerics": _FLASH_ERROR}
    expanded = 2 * math.hypot(*shares.values())
    digits = max(1 - math.floor(math.log10(expanded * alpha)), 0)
    report.headline = f"{alpha:.{digits}f} ± {expanded * alpha:.{digits}f} mm²/s (± {100 * expanded:.1f} %, k = 2)"
    if expanded > WANTED:
        report.values["reason"] = "uncertain"
        remedy = (
            "measure the thickness more closely, or use a thicker sample"
            if shares["thickness"] > shares["fit"]
            else "use a stronger flash, a longer curve, or more time before the flash"
        )
        report.problems.append(f"the uncertainty is above {percent(WANTED)}; {remedy}")
    if not pulse_s:
        report.notes.append("the flash is taken as instantaneous, since no --pulse is given")
    if flash.times_s[0] >= 0:
        report.notes.append("nothing was recorded before the flash, so offset and drift rest on the fit alone")
    report.table = [
        ["Quantity", "Value"],
        ["Diffusivity, mm²/s", f"{alpha:.{digits}f}"],
        *([f"Standard uncertainty from the {name}, %", f"{100 * share:.2f}"] for name, share in shares.items()),
        ["Heat loss h/k, 1/mm", f"{flash.biot / thickness_mm:.3f}"],
        ["Biot number", f"{flash.biot:.3f}"],
        ["Rise over noise", f"{flash.rise / flash.noise:.0f}"],
        ["Misfit beyond noise, % of the rise", f"{100 * flash.misfit:.2f}"],
        ["Parker's formula would give, mm²/s", f"{parker:.{digits}f} ({parker / alpha - 1:+.1%})" if parker else "-"],
    ]
    report.values |= {
        "diffusivity_mm2_s": alpha,
        "sigma_mm2_s": alpha * expanded / 2,
        "sigma_shares": shares,
        "heat_loss_per_mm": flash.biot / thickness_mm,
        "parker_mm2_s": parker,
        "snr": flash.rise / flash.noise,
        "misfit": flash.misfit,
    }
    caption = "The back face with the fitted curve, and what the fit leaves. A good fit leaves no pattern."
    report.figures = [(partial(_draw, flash, curve.unit), caption)]
    return report


def _draw(flash: Flash, unit: str, figure: Figure) -> None:
    curve, left = figure.subplots(1, 2)
    curve.plot(flash.times_s, flash.values, ".", color=GREY, ms=4, label="data")
    curve.plot(flash.times_s, flash.model, color=BLUE, label="fit")
    curve.set(xlabel="time after the flash, s", ylabel=f"temperature, {unit}")
    curve.legend(frameon=False)
    left.plot(flash.times_s, 100 * (flash.values - flash.model) / flash.rise, ".", color=GREY, ms=4)
    left.axhline(0, color=BLUE)
    left.set(xlabel="time after the flash, s", ylabel="residual, % of the rise")


def _draw_refused(curve: Curve, flash_at_s: float, figure: Figure) -> None:
    axes = figure.subplots()
    axes.plot(curve.times_s - flash_at_s, curve.values, ".", color=GREY, ms=4)
    axes.set(xlabel="time after the flash, s", ylabel=f"temperature, {curve.unit}")
