"""Tables of aggregate figures: births by order, schedules and rates."""
