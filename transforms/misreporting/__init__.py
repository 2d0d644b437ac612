"""Tests for births that a survey has displaced, omitted or heaped. docs/misreporting.md gives them in words.

    births.py       births and women by calendar year and cohort
    one_survey.py   the cut-off of the health questions, and the tests for a step there and for heaping
    two_surveys.py  the test of whether two surveys of a pool agree in the years that they share
    suspects.py     what the tests find

They take calendar years and their own counts, so no choice of clock, years, errors or tables can hide a fault.
"""
