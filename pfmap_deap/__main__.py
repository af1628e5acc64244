from pfmap_deap.cli.app import main

main()
