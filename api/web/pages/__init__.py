"""Pages rendered on the server. Scripts only make them livelier."""
