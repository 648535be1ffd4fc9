"""The HTTP API. Its routes and keys are a promise: add to them, and rename none."""
