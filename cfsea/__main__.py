import sys

from cfsea.cli.main import main

sys.exit(main())
