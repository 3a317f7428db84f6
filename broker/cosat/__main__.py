"""`python -m cosat`."""

from cosat.cli.main import main

main()
