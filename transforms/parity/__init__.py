"""The method of Feeney and Yu (1987), in the paper's order.

    coding.py   status and interval, for every woman     appendix, the chart
    tables.py   the edits, entries and exits tables      appendix
    rates.py    q_E and q_x                              appendix
    ratios.py   the parity progression ratio             equation 1
    tfr.py      total fertility and its components       equations 2 and 3
    flags.py    small, fragile and truncated             not in the paper
    method.py   the steps from the tabulation on, called in turn

../spells.py calls `coded` for each progression, and ../estimate.py hands the result to `tabulation`.

A progression is a pair of events A and B of which B cannot come first. The appendix works with the first and the second
birth. Here every table has a column `progression`, and holds them all:

    birth_to_marriage   p_M    her own birth, to her first marriage
    marriage_to_1       p_M1   her first marriage, to her first birth
    0_to_1              p_0    her own birth, to her first birth (footnote 9)
    1_to_2 ... 7_to_8   p_i    birth i, to birth i + 1; together these are BIRTH_TO_BIRTH
    8plus_to_next              every birth of order 8 or more, to the next; a woman enters once for each such birth

CHAINED names all of these. GROUP stands for the columns `dimension` and `group`, such as "region" and its name, and
PERIOD for `first_year` and `last_year`.

What is added to the paper:

- Sampling weights. Each table holds a count, `women`, and their `weight`. Rates are ratios of weights.
- Periods of several years, groups, and pools of several surveys, all by adding up before dividing.
- Months, where the survey has them, to tell whether B came before A; and years counted back from the interview.
- All-women factors, for surveys of ever-married women (method.py).
- An optional limit on her age at A, and a TFR that goes on past the eighth birth.
"""
