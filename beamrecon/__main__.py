"""`python -m beamrecon`."""

from beamrecon.cli import main

if __name__ == "__main__":
    main()
