"""What settings, the staged table and the published tables must look like."""
