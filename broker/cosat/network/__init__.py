"""The wire format, the broker and its clients."""
