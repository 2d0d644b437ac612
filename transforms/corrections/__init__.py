"""What the method would have given had the survey also asked the older women, and had every date been stated.

docs/corrections.md gives the rule in words. Start at rule.py, which takes its steps in turn:

    lost_dates.py   lost dates: spells with usable dates stand for those without
    standard.py     steps 1 to 3: the oldest cohorts' standard, and each year's level
    stand_ins.py    steps 4 and 5: the size of the cohorts that were too old to be asked, and their projection
    by_age.py       the same steps for the TFR by age

Before the rule, and after it:

    cells.py        the spells and the women, summed by what the rule needs to know of them
    tallies.py      how those sums are made
    window.py       the years that one survey corrects, and the cohorts that it lacks
    counts.py       events and exposure, and those of the observed spells
    estimates.py    each group's ratios and TFRs, by the ordinary formulas
    errors.py       their errors, from the replicates
    tables.py       the published tables

Every array has the replicates on its last axis, so that one pass makes both the estimate and its error. Replicate 0 is
the whole sample, and each other one lacks a set of clusters. Age is the year less her year of birth, except in
by_age.py.
"""
