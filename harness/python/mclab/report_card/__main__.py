import sys

from mclab.report_card.command import main

sys.exit(main())
