import sys

from wimaxbr.cli.main import main

sys.exit(main())
