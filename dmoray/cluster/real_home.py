"""The embedded Ray's workers import this as they start, to get the user's home folder back."""

import json
import os

os.environ.update(json.loads(os.environ.pop("DMORAY_REAL_HOME", "{}")))
