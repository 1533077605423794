from tremorwatch.cli.main import main

main()
