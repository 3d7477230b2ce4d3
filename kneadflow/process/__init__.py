"""What a running program needs: its signals, its threads, its progress reports and its lease on a folder."""
