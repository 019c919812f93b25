import datetime
import random

import pytest

from lastcall import InputError
from lastcall._files import Column, priorities


def ranks(read, cells):
    table = read("value;since\n" + "".join(f"1;{cell}\n" for cell in cells))
    return priorities(table, Column("since", "--priority"), lowest_first=False).tolist()


@pytest.mark.parametrize(
    "day", ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m-%d-%Y", "%d %b %Y", "%B %d, %Y"]
)
@pytest.mark.parametrize("clock", [" %H:%M", "T%H:%M:%S.%f", " %I:%M %p"])
def test_each_form_is_in_the_order_of_time(read, day, clock):
    start = datetime.datetime(1969, 1, 1)
    minutes = random.Random(0).sample(range(2 * 365 * 24 * 60), 1000)
    cells = [(start + datetime.timedelta(minutes=each)).strftime(day + clock) for each in minutes]
    expected = {each: rank for rank, each in enumerate(sorted(minutes), 1)}
    assert ranks(read, cells) == [expected[each] for each in minutes]


def test_forms_may_be_mixed_and_years_may_be_far_off(read):
    cells = ["9999-12-31", "Sept 1, 2003", "01.09.2003", "2 June 2003", "0001-01-01"]
    assert ranks(read, cells) == [4, 3, 3, 2, 1]


@pytest.mark.parametrize("cell", ["29/02/2021", "1.13.2020", "31 June 2020", "1 Maybe 2020"])
def test_a_day_that_does_not_exist(read, cell):
    with pytest.raises(InputError, match=r"line 3, column 'since': .* is not a valid date"):
        ranks(read, ["2020-01-01", cell])
