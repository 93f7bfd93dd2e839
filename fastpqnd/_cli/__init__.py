"""The command line: flags, study files and printing."""
