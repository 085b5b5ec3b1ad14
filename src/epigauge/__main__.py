from epigauge.cli import main

main()
