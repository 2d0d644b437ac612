"""From the many ways in which files write a date to the staged one."""
