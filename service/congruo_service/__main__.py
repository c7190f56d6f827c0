from congruo_service.cli.main import main

main()
