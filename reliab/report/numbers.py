"""Numbers as the page shows them. NaN is a dash."""


def fixed(value: float, places: int = 2) -> str:
    if value != value:
        return "\u2013"
    return f"{round(value, places) + 0:.{places}f}".replace("-", "\u2212")


def significant(value: float) -> str:
    return fixed(value, 0) if not abs(value) < 100 else f"{value:#.3g}".rstrip(".")


def percent(share: float, sign: str = "", places: int = 0) -> str:
    return f"{100 * share:{sign}.{places}f}\u00a0%"
