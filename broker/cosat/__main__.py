from cosat.cli.main import main

main()
