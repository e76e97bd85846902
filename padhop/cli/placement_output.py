"""What a placement stands, and its tables of options, for the terminal."""

from collections.abc import Sequence

from padhop.tolerance_words import critical_pads
from padhop.units import duration
from planner.placement import Option, Placement


def placement_lines(placement: Placement, result: Option) -> list[str]:
    lines, calm, rows = [], placement.calm, _rows(placement.trade, result, "pads")
    if calm is not None:
        air = f"{wind_mps:g} m/s of wind from any side" if (wind_mps := placement.default_wind_mps) else "calm air"
        lines.append(f"placed for {air}; the fewest PADs for calm air are {calm.pads:,} (--wind-uncertainty 0)")
        if calm.pads < placement.trade[0].pads and result.drones == 1:
            rows.insert(0, f"{_row(calm, calm.pads, None)}  calm air only")
    if result.tolerance is not None:
        offer = "; --redundant places PADs that survive any one failure" * bool(result.tolerance.critical_pads)
        lines.append(f"critical PADs: {critical_pads(result.tolerance)}{offer}")
    stands = f"{'wind':>8}  {'battery loss':>12}  {'critical':>8}"
    lines += ["", f"{_heading('PADs')}  {stands}", *rows]
    if placement.drone_trade:
        lines += ["", _heading("drones"), *_rows(placement.drone_trade, result, "drones")]
    return lines


def _heading(what: str) -> str:
    return f"{what:>6}  {'delay':>12}  {'landings':>8}  {'change':>7}"


def _rows(options: Sequence[Option], result: Option, by: str) -> list[str]:
    return [
        (_row(option, getattr(option, by), before, by == "pads") + "  <- placed" * (option == result)).rstrip()
        for before, option in zip((None, *options), options, strict=False)
    ]


def _row(option: Option, count: int, before: Option | None, with_tolerance: bool = True) -> str:
    change = f"{option.delay_s / before.delay_s - 1:+z.1%}" if before else ""
    row = f"{count:>6,}  {duration(option.delay_s):>12}  {option.landings:>8,}  {change:>7}"
    if with_tolerance and (stands := option.tolerance) is not None:
        row += f"  {stands.wind_mps:>4.1f} m/s  {stands.battery_loss:>12.1%}  {len(stands.critical_pads):>8,}"
    return row
