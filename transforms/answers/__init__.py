"""Which figure to quote. It is decided here and nowhere else: pages, tables and sentences only filter the result.

    figures.py  the ratios, TFRs and rates of every basis, in one shape
    caveats.py  the gravest doubt about each
    choice.py   the tables `estimates` and `differences`

A run calls these on its own tables. A version that lacks the two, or a reader who asks for one basis, gets them from
the same functions when the version is opened.
"""
