"""What a user can say about a file, and how messages name each option."""

from typing import NamedTuple, Self

from windgym.errors import number, one_of, unknown
from windgym.wind.reading.units import SPEED_UNITS, find_speed_unit

DATE_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}

COLUMN_OPTION = "column= or wind_column= (--wind-column)"
UNIT_OPTION = "unit= in windgym.wind.read (--wind-unit)"
DATE_ORDER_OPTION = "date_order= in windgym.wind.read (--wind-date-order)"
STEP_OPTION = "step= in windgym.wind.read"


class Options(NamedTuple):
    """The options of `read`, with the unit and the date order in their standard spelling."""

    column: str | None
    unit: str | None
    date_order: str | None
    step: float | None

    @classmethod
    def checked(cls, column: object, unit: object, date_order: object, step: object) -> Self:
        standard_unit = None if unit is None else find_speed_unit(str(unit))
        if unit is not None and standard_unit is None:
            raise unknown("wind speed unit", unit, SPEED_UNITS)
        by_letters = {letters: order for order, letters in DATE_ORDERS.items()}
        order = by_letters.get(str(date_order).lower(), date_order)
        return cls(
            None if column is None else str(column),
            standard_unit,
            None if order is None else one_of("date order", order, DATE_ORDERS),
            None if step is None else number("step", step, above=0),
        )
