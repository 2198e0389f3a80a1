"""`make demo-pile`: a simulated day of examples/pile.py."""

from cardwire_dev import days

main = days.command("pile")

if __name__ == "__main__":
    main()
