from tui_evo.cli import main

main()
