"""Steps 4 and 5 of the correction, worked by hand."""

import numpy as np
import polars as pl
import pytest

from parityflow.schemas.names import CHAINED
from parityflow.transforms.corrections import counts, stand_ins
from parityflow.transforms.corrections.cells import Cells
from parityflow.transforms.corrections.standard import StandardAndLevel
from parityflow.transforms.corrections.window import PROJECTED_AGES, Window

WINDOW = Window(survey_number=0, years=range(2000, 2001), youngest_missing=1970, open_interval=11)
FIRST, SECOND, THIRD = map(CHAINED.index, ("0_to_1", "1_to_2", "2_to_3"))


def test_a_missing_cohort_is_the_next_decades_growth_carried_back_less_those_who_were_asked():
    """With the prior's 50 women, the cohorts grow by 2,050 / 1,050 in ten years. 1970 is 5.5 years before 1975.5."""
    asked = {1970: 30} | dict.fromkeys(range(1971, 1981), 100) | dict.fromkeys(range(1981, 1991), 200)
    women = Cells(pl.DataFrame({"born_month": [12 * year for year in asked]}), np.array([[*asked.values()]], float).T)
    sizes = stand_ins.sizes(women, WINDOW, mean_weight=np.ones(1))[:, 0]
    assert sizes[-2:] == pytest.approx([64.73, 69.21 - 30], abs=0.005)


def test_a_hundred_stand_ins_born_in_1970_live_through_three_years():
    """Half of the childless have a birth at each age from 28. q for a second is 0.1, 0.4 and 0.5, halved in 2000.

    year   childless   first births   at risk of a second, by interval   second births
    1998   100         50             50                                 5
    1999   50          25             25, 45                             2.5, 18
    2000   25          12.5           12.5, 22.5, 27                     0.625, 4.5, 6.75
    """
    standard = np.zeros((len(CHAINED), WINDOW.open_interval + 1, len(PROJECTED_AGES), 1))
    standard[FIRST, -1, PROJECTED_AGES.index(28) :] = 0.5
    standard[SECOND, :3] = np.array([0.1, 0.4, 0.5])[:, None, None]
    level = np.ones((len(CHAINED), 3, len(WINDOW.level_years), 1))
    level[SECOND, :, -1] = 0.5
    sizes = np.zeros((len(WINDOW.missing_cohorts), 1))
    sizes[-1] = 100

    lived = stand_ins.projected(sizes, StandardAndLevel(standard, level), WINDOW, np.ones(1), counts.last_intervals(10))
    at_risk, events = lived.exposure[..., 0, 0], lived.events[..., 0, 0]
    assert (at_risk[FIRST, 30], events[FIRST, 30]) == (25, 12.5)
    assert at_risk[SECOND, :4] == pytest.approx([12.5, 22.5, 27, 0])
    assert events[SECOND, :4] == pytest.approx([0.625, 4.5, 6.75, 0])
    assert at_risk[THIRD, :4] == pytest.approx([11.875, 20.5, 5, 0])
    assert events.sum() == pytest.approx(12.5 + 11.875)
