"""Reading a run: estimates, the verdict, plots and the report."""
