"""Compiled loops. Python validates and lays out the arrays; the code here only runs over them."""
