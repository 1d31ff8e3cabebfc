from rvwarehouse.cli import main

main()
