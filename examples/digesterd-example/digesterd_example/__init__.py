"""A law, a pump and a sensor for digesterd. pyproject.toml gives each its name in a config."""
