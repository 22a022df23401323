"""Names for the units that measures come in."""


def vehicle_unit(unit: str | float | None) -> str:
    """Such as `vehicle-minutes`; empty where the network's unit has no name."""
    if not isinstance(unit, str):
        return ""
    return "vehicle-feet" if unit == "foot" else f"vehicle-{unit}s"
