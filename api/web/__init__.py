"""The pages and the HTTP API of `theatre serve`."""
