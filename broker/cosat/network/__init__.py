"""The wire format, the broker and its client."""
