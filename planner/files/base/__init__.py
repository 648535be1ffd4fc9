"""Text, TOML, sheets, dates and numbers, as people and their programs write them."""
