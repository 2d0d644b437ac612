"""What the method would have given had the survey also asked the older women, and had every date been stated.

    cells.py       the spells, summed by what the correction needs to know of them
    lost_dates.py  spells with usable dates stand in for those without
    standard.py    the oldest cohorts' rates, and each year's level
    stand_ins.py   the cohorts that were too old to be asked: their size, and their projection
    ratios.py      the corrected ratios
    age_tfr.py     the corrected TFR by age
    tables.py      all of it for each group, with errors

docs/corrections.md gives the rule in words. Every array has the replicates on its last axis, so that one pass makes the
estimate and its error. Age is the year less her year of birth, except in age_tfr.py.
"""
