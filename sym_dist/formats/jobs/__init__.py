"""Job files in YAML, TOML or JSON."""
