from latticemc.cli import main

main()
