from knitbrake.commands import main

main()
