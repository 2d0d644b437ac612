"""The method of Feeney and Yu (1987), in the paper's order.

    coding.py   status and interval, for every woman     appendix, the chart
    tables.py   the edits, entries and exits tables      appendix
    rates.py    q_E and q_x                              appendix
    ratios.py   the parity progression ratio             equation 1
    tfr.py      total fertility and its components       equations 2 and 3
    flags.py    small, fragile and truncated             not in the paper

A progression is any pair of events A and B of which B cannot come first. The appendix works with the first and the
second birth; here every table has a column `progression`, and holds them all.

Four things are added to the paper. Women have sampling weights, so each table holds a count, `women`, and a `weight`.
Results are given by `dimension` and `group`, such as region and its name. A period can pool several years. And a
survey of ever-married women is raised to all women by a factor.
"""
