# knitbrake main.py: runs the controller until maintenance mode is asked for.
from brake_controller import startup

startup.run()
