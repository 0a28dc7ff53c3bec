from heliotest.cli import main

main()
