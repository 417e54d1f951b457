"""Trials whose findings the verdict judges."""
