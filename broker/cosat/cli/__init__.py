"""The `cosat` command. Each of its commands has a file, with its flags and what it prints.

A command imports what is slow to load only when it runs, so that --help is quick.
"""
