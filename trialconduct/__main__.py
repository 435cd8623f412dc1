"""`python -m trialconduct` is the command line."""

from trialconduct.cli.main import main

if __name__ == "__main__":
    main()
