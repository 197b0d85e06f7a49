"""Reading and checking TOML configuration."""
