"""The command line. It parses and prints; the other folders do the work."""

from hrtf_export.cli.entry import export_main as export_main
from hrtf_export.cli.entry import main as main
