"""Which column plays which role: recognising a survey family, and following a survey file."""
