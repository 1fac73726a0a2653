"""Settings: what they are, and how a mapping in the shape of stockplan.toml is checked."""
