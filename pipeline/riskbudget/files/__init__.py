"""Bytes: where they come from, how many we take, and how they become text."""
