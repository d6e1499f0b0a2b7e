from jaxeos.cli.main import main

main()
