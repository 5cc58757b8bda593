from symbolic_epi.cli import run

if __name__ == "__main__":
    run()
