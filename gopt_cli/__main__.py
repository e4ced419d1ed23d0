from gopt_cli.cli.main import main

main(prog_name="gopt")
