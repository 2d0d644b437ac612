"""The ratios and TFRs of one group in one year, given that neighbouring years, birth orders and groups are alike.

docs/smoothing.md gives the model in words. Start at model.py, which takes its steps in turn:

    cells.py        steps 1 and 2: the standard hazards, and the events that each cell has and that they expect
    effects.py      steps 3 and 4: the effects that make up a term, each a product of three patterns
    misreporting.py the effects of each survey's heaping, displacement and omission
    fit.py          step 5: the effects and their sizes, and their errors under the sample's design
    estimates.py    step 6: ratios and TFRs from the fitted hazards, with their errors
    tables.py       the published tables
"""
