"""`psdash serve`, on a disk that hangs halfway through saving a fit while a file named `stall` is in the workspace."""

import os
import sys
import threading
from pathlib import Path

from psdash.cli import main

if __name__ == "__main__":
    workspace, sync = Path(sys.argv[sys.argv.index("--workspace") + 1]), os.fsync

    def stall_or_sync(descriptor):
        drafts = [path.read_bytes() for path in workspace.glob("*/*.part")] if (workspace / "stall").exists() else []
        if any(b"log_likelihood" in draft for draft in drafts):
            os.ftruncate(descriptor, len(drafts[0]) // 2)
            (workspace / "stalled").touch()
            threading.Event().wait()
        sync(descriptor)

    os.fsync = stall_or_sync
    sys.exit(main())
