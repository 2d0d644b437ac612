"""Demographic models, a folder each. They read surveys and published runs, and a run never imports them.

In each folder `model` is the mathematics, `tables` goes from the user's files to a ModelResult, `chart` and `text`
show that result, and `command` is the command line.
"""
