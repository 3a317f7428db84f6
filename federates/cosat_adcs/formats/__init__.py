"""Readers and writers of orbit and attitude files, one module for each format."""
