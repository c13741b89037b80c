"""`python -m riskbudget`."""

from riskbudget.cli import main

if __name__ == "__main__":
    main()
