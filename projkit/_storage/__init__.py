"""Stored files: checkpoints, files of trials, and how they know their problem."""
