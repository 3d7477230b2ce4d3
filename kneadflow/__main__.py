from kneadflow.cli import main

raise SystemExit(main())
