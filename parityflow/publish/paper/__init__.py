"""What goes into a paper: tables, figures and a methods paragraph."""
