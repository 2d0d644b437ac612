"""Simulated surveys whose true ratios are known, and the demo."""
