"""What a reader must be told where only part of each woman's life counts."""

from collections.abc import Iterator

from parityflow.transforms.analysis import Analysis


def observation_warnings(analysis: Analysis) -> Iterator[str]:
    survey, settings, timeline = analysis.survey, analysis.settings, analysis.timeline
    if analysis.is_divided:
        sides = [f"{word} {event}" for word, event in [("from", settings.since), ("before", settings.until)] if event]
        yield (
            f"Only each woman's months {' and '.join(sides)} count, so the run gives the rates by age "
            "alone. Their sum, the `age` TFR, is that of a woman who stays in that state from 15 to 49. It is flagged "
            "as partial: never quote it as the population's TFR."
        )
    if not (observation := survey.observation):
        return
    if timeline.in_part:
        what = "stays" if observation.returns else "women"
        yield (
            f"Of the {survey.women:,} {what}, {timeline.leaving / survey.women:.1%} end their observation before the "
            f"end of {timeline.last_year}, and {timeline.entering / survey.women:.1%} begin it after the start of "
            f"{timeline.first_year}. The estimates assume that leaving and entering are unrelated to having a birth. "
            f"If women move to give birth, they are biased: say so where you quote them."
        )
    if observation.returns:
        counted = (
            "in every rate by age" if observation.earlier_births_unknown else "only in asfr, gfr and the `age` TFR"
        )
        yield (
            f"Women left and came back {observation.returns:,} times. The time between is not counted. Her parity "
            f"after a return is unknown, so those stays count {counted}. In the tables' counts of women, each stay is "
            f"one."
        )
    if observation.earlier_births_unknown and not analysis.is_divided:
        yield (
            "Births before each woman's entry are not listed, so her parity is unknown, and so are 0_to_1 and the "
            "parity TFRs. Quote the rates by age. A ratio is given only from observed births whose order is stated, "
            f"and is flagged as truncated until the site has been observed for {settings.max_duration} years."
        )
